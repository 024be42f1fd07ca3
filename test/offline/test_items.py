"""Replay of shared topics and of fields that need care, on small bags."""

import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from apjsc_ros.cli.main import main
from apjsc_ros.messages.markers import MARKER_ARRAY
from support.display import Display, make_marker
from support.recordings import EPOCH, ROS2, STEP, pose, write_ros2

TYPES = ROS2.types
COUNT = 200


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(messages, *words, store=ROS2, status=0):
        records = [('/t', EPOCH + n * STEP // 2, each) for n, each in enumerate(messages)]
        bag = write_ros2(tmp_path / f'bag{len(list(tmp_path.iterdir()))}', records, store=store)
        flags = ['--tolerance', '0.05', '--policy', 'bounded', '--json', *map(str, words)]
        assert main(['replay', str(bag), *flags]) == status
        out, error = capsys.readouterr()
        return error if status else json.loads(out)

    return replay


def custom(text):
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg(text, 'own/msg/Own'))
    return store, store.types['own/msg/Own']


def written(path):
    with AnyReader([path]) as reader:
        return [reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()]


def frames():
    """Two broadcasters, one of which dates its transform a second ahead."""
    for step in range(COUNT):
        for name, x, ahead in (('base', math.sin(step / 100), 0), ('post', 100.0, 100)):
            place = TYPES['geometry_msgs/msg/Vector3'](x, 0, 0)
            transform = TYPES['geometry_msgs/msg/Transform'](place, pose(0).pose.orientation)
            header = pose(step + ahead).header
            stamped = TYPES['geometry_msgs/msg/TransformStamped'](header, name, transform)
            yield TYPES['tf2_msgs/msg/TFMessage']([stamped])


def test_each_frame_is_a_signal_and_can_be_selected(replay, tmp_path):
    both = replay(frames(), '--output', tmp_path / 'out.mcap', '--plot', tmp_path / 'out.png')
    assert (both['within_tolerance'], both['samples']) == (1, 2 * COUNT)
    assert both['transmissions'] < 15
    transforms = [message.transforms[0] for message in written(tmp_path / 'out.mcap')]
    assert {t.transform.translation.x for t in transforms if t.child_frame_id == 'post'} == {100}
    one = replay(frames(), '--fields', 'base')
    assert one['channels'] == [name for name in both['channels'] if '[base]' in name]
    assert "did you mean 'base'" in replay(frames(), '--fields', 'bsae', status=2)


def test_joints_of_two_publishers_with_the_same_stamps_are_both_there(replay):
    def states():
        for step in range(COUNT):
            for name, x in (('grip', 0.5), ('arm', math.sin(step / 100))):
                arrays = np.array([x]), np.empty(0), np.empty(0)
                yield TYPES['sensor_msgs/msg/JointState'](pose(step).header, [name], *arrays)

    report = replay(states())
    assert report['channels'] == ['position[grip]', 'position[arm]']
    assert (report['samples'], report['within_tolerance'], report['counts']) == (2 * COUNT, 1, {})
    assert report['transmissions'] < 15


def test_px4_s_timestamp_is_the_stamp_and_q_a_rotation(replay, tmp_path):
    store, kind = custom('uint64 timestamp\nuint64 timestamp_sample\nfloat32[4] q')

    def attitudes():
        for step in range(COUNT):
            q = np.float32([math.cos(step / 200), 0, 0, math.sin(step / 200)]) * (-1) ** step
            yield kind(10**7 + 5000 * step, 10**7 + 5000 * step - 99, q)

    report = replay(attitudes(), '--output', tmp_path / 'out.mcap', store=store)
    assert (report['within_tolerance'], report['warnings']) == (1, [])
    assert report['transmissions'] < 10
    assert written(tmp_path / 'out.mcap')[20].timestamp == 10**7 + 100_000


def test_counts_are_tracked_on_request_and_the_output_says_how(replay):
    store, kind = custom('int32 left\nint32 right')
    ticks = [kind(3 * step, -4 * step) for step in range(COUNT)]
    assert 'integers' in replay(ticks, '--tolerance', 50, store=store)['warnings'][0]
    report = replay(ticks, '--tolerance', 50, '--integers', 'left', 'right', store=store)
    assert (report['channels'], report['within_tolerance']) == (['left', 'right'], 1)
    assert report['transmissions'] < 10


def test_upper_case_fields_are_channels_and_get_legal_names_in_a_bag(replay, tmp_path):
    store, kind = custom('uint8 LIMIT=3\nfloat64 X\nfloat64 x\nfloat64 Y')
    messages = [kind(X=1.0, x=2.0, Y=step / 100) for step in range(COUNT)]
    report = replay(messages, '--output', tmp_path / 'out.mcap', store=store)
    assert report['channels'] == ['X', 'x', 'Y']
    first = written(tmp_path / 'out.mcap')[0]
    assert (first.x2, first.x, first.y) == (1, 2, 0)


def test_fields_that_leave_no_number_are_refused(replay):
    store, kind = custom('uint32 width\nuint8[] data')
    images = [kind(2, np.zeros(5000, np.uint8))] * 3
    assert 'leaves no number' in replay(images, '--fields', '!data', store=store, status=2)


def test_latest_carries_whole_messages_of_any_length(replay, tmp_path):
    kind = TYPES['nav_msgs/msg/Path']
    paths = [kind(pose(n).header, [pose(n + i) for i in range(300)]) for n in range(3)]
    report = replay(paths, '--delivery', 'latest', '--output', tmp_path / 'out.mcap')
    assert report['samples'] == 3
    assert list(map(asdict, written(tmp_path / 'out.mcap'))) == list(map(asdict, paths))


def test_a_scan_goes_whole_as_in_a_sampler_unless_it_is_told_not_to(replay):
    kind, ranges = TYPES['sensor_msgs/msg/LaserScan'], np.ones(9, np.float32)
    scans = [kind(pose(n).header, *[0.0] * 7, ranges * n, ranges[:0]) for n in range(5)]
    whole = replay(scans)
    assert whole['channels'] == [] and 'it goes whole' in whole['warnings'][0]
    assert 'ranges[8]' in replay(scans, '--delivery', 'estimate')['channels']


def test_markers_in_a_replay_are_those_on_display(replay, tmp_path):
    kinds = pytest.importorskip('visualization_msgs.msg', reason='it is not installed')
    from rclpy.serialization import serialize_message

    store, display = get_typestore(Stores.ROS2_JAZZY), Display()

    def array(*orders):
        message = kinds.MarkerArray(markers=[make_marker(kinds.Marker, *each) for each in orders])
        return store.deserialize_cdr(serialize_message(message), MARKER_ARRAY)

    arrays = [array(('a', 0), ('b', 0)), array(('a', 7, 3), ('', 0)), array(('c', 0))]
    replay(arrays, '--output', tmp_path / 'out.mcap', store=store)
    for message in written(tmp_path / 'out.mcap'):
        display.take(message)
    assert display.names == ['/0', 'b/0', 'c/0']
