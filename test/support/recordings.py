"""Small bags made for a test, and the real recordings where they are at hand."""

import math
import os
from pathlib import Path

import pytest
from mcap.writer import CompressionType, Writer
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

EPOCH = 1_700_000_000_000_000_000
STEP = 10_000_000
POSE = 'geometry_msgs/msg/PoseStamped'
ROS1 = get_typestore(Stores.ROS1_NOETIC)
ROS2 = get_typestore(Stores.ROS2_HUMBLE)


def real(name):
    beside = Path(__file__).parents[3] / 'shared' / 'recordings'
    path = Path(os.environ.get('APJSC_RECORDINGS', beside), name)
    if not path.exists():
        pytest.skip(f'{name} is not in $APJSC_RECORDINGS')
    return path


def pose(index, stamp=None, store=ROS2):
    """A body that circles at 1 rad/s, at 100 Hz."""
    types, angle = store.types, index / 100
    time = types['builtin_interfaces/msg/Time'](
        *divmod(EPOCH + index * STEP if stamp is None else stamp, 10**9)
    )
    return types[POSE](
        types['std_msgs/msg/Header'](*[index][: store is ROS1], time, 'map'),
        types['geometry_msgs/msg/Pose'](
            types['geometry_msgs/msg/Point'](math.cos(angle), math.sin(angle), float(index)),
            types['geometry_msgs/msg/Quaternion'](0, 0, math.sin(angle / 2), math.cos(angle / 2)),
        ),
    )


def poses(count=50, start=0, topic='/pose', store=ROS2):
    """(topic, log time, message), each logged a millisecond after its stamp."""
    for index in range(start, start + count):
        yield topic, EPOCH + index * STEP + 1_000_000, pose(index, store=store)


def write_ros2(folder, records, plugin='MCAP', compression=None, store=ROS2):
    """Write a bag's folder, and return the file in it. A message in bytes is taken for a pose."""
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[plugin])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        _write(writer, records, store, store.serialize_cdr)
    return next(path for path in folder.iterdir() if path.name != 'metadata.yaml')


def write_mcap(path, records, compression='NONE', **options):
    """Write poses as a bare file, in layouts that rosbags does not write."""
    definition = ROS2.generate_msgdef(POSE, ros_version=2)[0].encode()
    with path.open('wb') as file:
        writer = Writer(file, compression=CompressionType[compression], **options)
        writer.start('ros2')
        schema = writer.register_schema(POSE, 'ros2msg', definition)
        channel = writer.register_channel('/pose', 'cdr', schema)
        for _, time, message in records:
            writer.add_message(channel, time, bytes(ROS2.serialize_cdr(message, POSE)), time)
        writer.finish()
    return path


def write_ros1(path, records, compression=None, chunk=1 << 20):
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = chunk
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        _write(writer, records, ROS1, ROS1.serialize_ros1)
    return path


def _write(writer, records, store, serialize):
    connections = {}
    for topic, time, message in records:
        kind = getattr(message, '__msgtype__', POSE)
        if topic not in connections:
            connections[topic] = writer.add_connection(topic, kind, typestore=store)
        data = message if isinstance(message, bytes) else serialize(message, kind)
        writer.write(connections[topic], time, data)
