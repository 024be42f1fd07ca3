import sqlite3
from contextlib import closing

import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.formats import open_recording
from support.recordings import (
    EPOCH,
    POSE,
    ROS1,
    ROS2,
    STEP,
    pose,
    poses,
    real,
    write_mcap,
    write_ros1,
    write_ros2,
)

CUSTOM = get_typestore(Stores.EMPTY)
CUSTOM.register(get_types_from_msg('float32 volts', 'acme/msg/Cell'))
CUSTOM.register(get_types_from_msg('Cell[] cells\nfloat64 amps', 'acme/msg/Pack'))


def read(path, topic='', fields=('pose.position.z',)):
    with open_recording(path, topic) as recording:
        return recording, list(recording.samples(fields))


def assert_whole(path, count=50):
    recording, samples = read(path)
    assert (recording.topic, recording.type, recording.length) == ('/pose', POSE, count)
    assert [(each.stamp_ns, *each.values) for each in samples] == [
        (EPOCH + index * STEP, index) for index in range(count)
    ]
    assert not recording.warnings and not recording.counts


def packs():
    for index in range(3):
        cells = [CUSTOM.types['acme/msg/Cell'](3.5)]
        yield '/pack', EPOCH + index * STEP, CUSTOM.types['acme/msg/Pack'](cells, index)


def execute(file, script):
    with closing(sqlite3.connect(file)) as database:
        database.executescript(script)


@pytest.mark.parametrize(
    ('plugin', 'compression'),
    [(plugin, mode) for plugin in ('MCAP', 'SQLITE3') for mode in (None, 'FILE', 'MESSAGE')]
    + [('MCAP', 'STORAGE')],
)
def test_ros2_as_a_folder_or_a_bare_file(tmp_path, plugin, compression):
    file = write_ros2(tmp_path / 'bag', poses(), plugin, compression)
    assert_whole(file.parent)
    assert_whole(file.with_name('metadata.yaml'))
    assert_whole(file.rename(tmp_path / 'run #1? 100%'))


@pytest.mark.parametrize(
    'options',
    [
        {'compression': 'LZ4', 'chunk_size': 1000},
        {'use_chunking': False},
        {'use_statistics': False},
    ],
)
def test_mcap_from_another_writer(tmp_path, options):
    assert_whole(write_mcap(tmp_path / 'run.mcap', poses(), **options))


@pytest.mark.parametrize('compression', [None, 'BZ2', 'LZ4'])
def test_ros1_is_converted(tmp_path, compression):
    path = write_ros1(tmp_path / 'old.bag', poses(topic='pose', store=ROS1), compression, 1000)
    assert_whole(path)
    with open_recording(path) as recording:
        assert list(recording.serialized()) == [
            (time, bytes(ROS2.serialize_cdr(message, POSE))) for _, time, message in poses()
        ]


def test_split_bags_are_read_in_order_with_or_without_metadata(tmp_path):
    folder = tmp_path / 'run'
    folder.mkdir()
    names = [f'run_{part}.mcap' for part in range(11)]
    for part, name in enumerate(names):
        write_ros2(tmp_path / name, poses(2, 2 * part)).rename(folder / name)
    assert_whole(folder, 22)
    (folder / 'estimate.mcap').write_bytes((folder / names[0]).read_bytes())
    with pytest.raises(InputError, match='several recordings'):
        read(folder)
    metadata = f'rosbag2_bagfile_information:\n  relative_file_paths: {names}'
    (folder / 'metadata.yaml').write_text(metadata)
    assert_whole(folder, 22)
    (folder / names[3]).unlink()
    (folder / names[10]).write_bytes(b'')
    recording, samples = read(folder)
    assert len(samples) == 18
    missing, empty = recording.warnings
    assert 'run_3.mcap' in missing and 'run_10.mcap is empty' in empty


def test_unreadable_metadata_costs_only_a_warning(tmp_path):
    write_ros2(tmp_path / 'bag', poses()).with_name('metadata.yaml').write_text('{[')
    recording, samples = read(tmp_path / 'bag')
    assert len(samples) == 50
    assert 'metadata.yaml is unreadable' in recording.warnings[0]


def test_humble_bags_embed_no_definitions(tmp_path):
    file = write_ros2(tmp_path / 'bag', poses(), 'SQLITE3')
    execute(file, 'DROP TABLE message_definitions')
    assert_whole(file)


@pytest.mark.parametrize('plugin', ['MCAP', 'SQLITE3'])
def test_a_custom_type_with_no_header_is_timed_by_the_log(tmp_path, plugin):
    _, samples = read(write_ros2(tmp_path / 'bag', packs(), plugin, store=CUSTOM), fields=())
    assert samples[0].layout.channels == ('cells[0].volts', 'amps')
    assert (samples[2].stamp_ns, list(samples[2].values)) == (EPOCH + 2 * STEP, [3.5, 2])


def test_definitions_in_idl(tmp_path):
    file = write_ros2(tmp_path / 'bag', packs(), 'SQLITE3', store=CUSTOM)
    structs = {'Pack': 'sequence<acme::msg::Cell> cells; double amps;', 'Cell': 'float volts;'}
    idl = ''.join(
        f'{"=" * 80}\nIDL: acme/msg/{name}\n'
        f'module acme {{ module msg {{ struct {name} {{ {body} }}; }}; }};\n'
        for name, body in structs.items()
    )
    execute(file, f"UPDATE message_definitions SET encoded_message_definition = '{idl}'")
    assert list(read(file, fields=())[1][2].values) == [3.5, 2]


def test_a_type_that_the_bag_lacks_comes_from_the_workspace(tmp_path, monkeypatch):
    file = write_ros2(tmp_path / 'bag', packs(), 'SQLITE3', store=CUSTOM)
    execute(file, 'DROP TABLE message_definitions')
    with pytest.raises(InputError, match='source the workspace that has acme'):
        read(file)
    share = tmp_path / 'share/acme/msg'
    share.mkdir(parents=True)
    (share / 'Cell.msg').write_text('float32 volts')
    (share / 'Pack.msg').write_text('Cell[] cells\nfloat64 amps')
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    assert list(read(file, fields=())[1][2].values) == [3.5, 2]


def test_a_counter_that_is_not_sent_is_named(tmp_path):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg('uint32 tick\nfloat64 x', 'acme/msg/Ticked'))
    records = [('/a', EPOCH + n, store.types['acme/msg/Ticked'](n, 0.5)) for n in range(30)]
    recording, _ = read(write_ros2(tmp_path / 'bag', records, store=store), fields=['x'])
    assert recording.warnings[0].startswith('tick changes in every message')


def test_choosing_a_topic(tmp_path):
    slow = list(poses(101, topic='/slow'))[::10]
    file = write_ros2(tmp_path / 'bag', [*poses(101), *slow])
    with pytest.raises(InputError) as error:
        read(file)
    assert f'--topic: /pose ({POSE}, 100 Hz), /slow ({POSE}, 10 Hz)' in str(error.value)
    with pytest.raises(InputError, match="did you mean '/slow'"):
        read(file, '/slwo')
    with pytest.raises(InputError, match=r"did you mean 'pose\.position'"):
        read(file, '/slow', ['pose.postion'])
    assert len(read(file, 'slow')[1]) == 11


def test_the_clock_is_no_candidate(tmp_path):
    clock = ROS2.types['rosgraph_msgs/msg/Clock'](pose(0).header.stamp)
    assert_whole(write_ros2(tmp_path / 'bag', [('/clock', EPOCH, clock), *poses()]))


def test_skipped_messages_are_counted_by_cause(tmp_path):
    messages = [pose(0), pose(2), pose(2), pose(1), b'\0\1\0\0junk', pose(3, 0), pose(6000)]
    records = [('/pose', EPOCH + n * 10**10, message) for n, message in enumerate(messages)]
    recording, samples = read(write_ros2(tmp_path / 'bag', records))
    assert [sample.values[0] for sample in samples] == [0, 2, 6000]
    assert recording.counts == {
        'skipped: repeated stamp': 1,
        'skipped: stamp out of order': 1,
        'skipped: undecodable message': 1,
        'skipped: zero stamp': 1,
    }


@pytest.mark.parametrize(
    ('name', 'topic', 'count'),
    [
        ('cub_flight.mcap', '/cub1/pose', 19_703),
        ('jackal.bag', '/imu/data', 3061),
        ('xio_imu.csv', '', 13_514),
        ('tiago_joints.csv', '', 8022),
    ],
)
def test_real_recordings(name, topic, count):
    recording, samples = read(real(name), topic, ())
    assert len(samples) == count
    assert not recording.warnings
