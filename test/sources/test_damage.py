import re
import shutil
import sqlite3
import struct
from contextlib import closing, suppress
from itertools import cycle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.bags import ros1, storage
from apjsc_ros.sources.formats import open_recording
from support.recordings import ROS1, poses, write_mcap, write_ros1, write_ros2

COUNT = 400
KINDS = ('mcap', 'sqlite', 'ros1', 'ros1 bz2', 'ros1 lz4')


@pytest.fixture(scope='module')
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp('whole')
    files = {
        'mcap': write_ros2(folder / 'a', poses(COUNT)),
        'mcap zstd': write_ros2(folder / 'b', poses(COUNT), compression='STORAGE'),
        'mcap chunks': write_mcap(folder / 'h', poses(COUNT), 'ZSTD', chunk_size=4000),
        'sqlite': write_ros2(folder / 'c', poses(COUNT), 'SQLITE3'),
        'sqlite zstd': write_ros2(folder / 'd', poses(COUNT), 'SQLITE3', 'FILE'),
        'ros1': write_ros1(folder / 'e', poses(COUNT, store=ROS1)),
        'ros1 chunks': write_ros1(folder / 'i', poses(COUNT, store=ROS1), None, 4000),
        'ros1 bz2': write_ros1(folder / 'f', poses(COUNT, store=ROS1), 'BZ2', 4000),
        'ros1 lz4': write_ros1(folder / 'g', poses(COUNT, store=ROS1), 'LZ4', 4000),
    }
    return lambda kind: files[kind].read_bytes()


@pytest.fixture(scope='module')
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp('damaged') / 'run.bag'

    def read(content):
        path.write_bytes(content)
        with open_recording(path) as recording:
            return recording, [each.values[0] for each in recording.samples(['pose.position.z'])]

    return read


@pytest.mark.parametrize('kind', KINDS)
def test_a_truncated_bag_is_read_as_far_as_it_goes(whole, read, kind):
    recording, indexes = read(whole(kind)[: len(whole(kind)) * 7 // 10])
    assert COUNT / 4 < len(indexes) < COUNT
    assert indexes == list(range(len(indexes)))
    (warning,) = recording.warnings
    assert 'read as far as it goes' in warning


def test_a_damaged_chunk_costs_only_its_own_messages(whole, read):
    content = bytearray(whole('ros1 bz2'))
    start = content.index(b'BZh') + 50  # the chunk that also declares the topic
    content[start : start + 8] = bytes(8)
    recording, indexes = read(content)
    assert 0 < indexes[0] < 40
    assert indexes == list(range(int(indexes[0]), COUNT))
    assert recording.warnings == [
        f'run.bag {storage.BAD_CHUNK}',
        f'run.bag lists {COUNT} messages on /pose, but has {len(indexes)}',
    ]


@pytest.mark.parametrize('kind', ['ros1 chunks', 'ros1 lz4'])
def test_a_damaged_ros1_chunk_header_costs_only_its_own_messages(whole, read, kind):
    chunk = whole(kind).index(b'op=\x05') - 8
    for start, noise in zip(range(chunk, chunk + 50, 2), cycle([b'\0', b'\x7f', b'\xff' * 4])):
        content = bytearray(whole(kind))
        content[start : start + len(noise)] = noise
        recording, indexes = read(content)
        assert indexes[0] < 40 and indexes == list(range(int(indexes[0]), COUNT))
        assert len(indexes) == COUNT or recording.warnings


def test_no_byte_of_a_ros1_bag_can_lose_a_message_in_silence(tmp_path):
    records = [*poses(2, store=ROS1), *poses(1, topic='/other', store=ROS1)]
    content = write_ros1(tmp_path / 'whole', records, None, 200).read_bytes()
    # Padding and the text of definitions say nothing of where the messages are.
    text = {n for run in re.finditer(rb'[ -~\n]{40,}', content) for n in range(*run.span())[20:]}
    path, lossy = tmp_path / 'run.bag', 0
    for place in sorted(set(range(len(ros1.MAGIC), len(content))) - text):
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        bag = ros1.Ros1(path, (warnings := []).append)
        listed = bag.contents().topics
        names = [topic.name for topic, _, _ in bag.records() if topic.name in listed]
        if names != [name for name, _, _ in records]:
            lossy += 1
            assert warnings, place
    assert lossy > 100


@pytest.mark.parametrize('offset', [-16, 0], ids=['header', 'data'])
def test_a_damaged_mcap_chunk_costs_only_its_own_messages(whole, read, offset):
    content = bytearray(whole('mcap chunks'))
    start = content.index(storage.ZSTD_MAGIC) + offset
    content[start : start + 4] = b'\xff\xff\0\0'
    recording, indexes = read(content)
    assert 0 < indexes[0] < 40
    assert indexes == list(range(int(indexes[0]), COUNT))
    assert recording.warnings[0] == f'run.bag {storage.BAD_CHUNK}'


def test_an_mcap_chunk_that_passes_for_another_record_is_missed(whole, read):
    content = bytearray(whole('mcap chunks'))
    content[content.index(storage.ZSTD_MAGIC) - 53] = 0x80
    recording, indexes = read(content)
    assert recording.warnings == [
        f'run.bag lists {COUNT} messages on /pose, but has {len(indexes)}'
    ]


def test_a_garbled_name_in_an_mcap_record_costs_no_message(whole, read):
    _, indexes = read(whole('mcap').replace(b'ros2msg', b'ros2\xffsg'))
    assert len(indexes) == COUNT


def test_a_wrong_checksum_is_noticed(whole, read):
    content = bytearray(whole('mcap'))
    chunk = 8 + 9 + struct.unpack_from('<Q', content, 9)[0]
    struct.pack_into('<I', content, chunk + 9 + 24, 1)
    with pytest.raises(InputError, match=r'no usable sample.*chunks that are damaged'):
        read(content)


def test_a_killed_recorder_leaves_messages_in_the_log_of_sqlite(tmp_path):
    file = write_ros2(tmp_path / 'bag', poses(5), 'SQLITE3')
    with closing(sqlite3.connect(file, isolation_level=None)) as recorder:
        recorder.execute('PRAGMA journal_mode = WAL')
        recorder.execute('INSERT INTO messages SELECT id + 5, topic_id, 1, data FROM messages')
        shutil.copytree(file.parent, tmp_path / 'killed')
    with open_recording(tmp_path / 'killed') as recording:
        assert len(list(recording.serialized())) == 10


@pytest.mark.parametrize('kind', ['mcap zstd', 'ros1 bz2', 'ros1 lz4'])
def test_a_chunk_past_the_limit_is_refused(whole, read, monkeypatch, kind):
    monkeypatch.setattr(storage, 'MAX_RECORD', 1000)
    with pytest.raises(InputError, match='over the limit'):
        read(whole(kind))


@pytest.mark.parametrize(
    ('content', 'cause'),
    [
        (b'', 'is empty'),
        (b'version https://git-lfs', 'git lfs pull'),
        (b'#ROSBAG V1.2\n', 'does not start like'),
        (b'\x89MCAP0\r\n', 'no readable message; run.bag is cut short'),
    ],
)
def test_what_is_no_bag_gets_one_line(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize('kind', [*KINDS, 'mcap zstd', 'sqlite zstd'])
@given(data=st.data())
def test_no_message_goes_missing_in_silence(whole, read, kind, data):
    content = whole(kind)[: data.draw(st.integers(0, len(whole(kind))))]
    with suppress(InputError):
        recording, indexes = read(content)
        assert len(indexes) == COUNT or recording.warnings


@pytest.mark.parametrize('kind', ['mcap', 'mcap zstd', 'sqlite', 'ros1 chunks', 'ros1 lz4'])
@given(data=st.data(), noise=st.binary(min_size=1, max_size=8))
def test_a_corrupted_bag_is_read_or_refused(whole, read, kind, data, noise):
    content = bytearray(whole(kind))
    start = data.draw(st.integers(-len(content), 6000)) % len(content)
    content[start : start + len(noise)] = noise
    with suppress(InputError):
        recording, indexes = read(content)
        assert 0 < len(indexes) <= COUNT
        assert len(indexes) == COUNT or recording.warnings or recording.counts
