"""Bags of one fault each, and what ``apjsc plan`` makes of them."""

import json
import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from apjsc_ros.cli.main import main
from support.recordings import EPOCH, STEP, write_ros2

STORE = get_typestore(Stores.ROS2_HUMBLE)
STORE.register(get_types_from_msg('std_msgs/Header header\nuint16[8] pwm', 'demo/msg/Servos'))
TYPES = STORE.types


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        out, error = capsys.readouterr()
        return error if status else json.loads(out) if '--json' in words else out

    return run


def by_topic(report):
    return {stream['topic']: stream for stream in report['streams']}


def tolerances(stream):
    """Return them by their entry of ``fields``."""
    fields, given = (stream['parameters'][key] for key in ('fields', 'tolerance'))
    return dict(zip(fields, given if isinstance(given, list) else [given] * len(fields)))


def write(folder, records):
    """Each record is a topic, a time in hundredths of a second, and a message."""
    timed = ((topic, EPOCH + step * STEP, message) for topic, step, message in records)
    return write_ros2(folder / 'bag', timed, store=STORE)


def header(step, frame=''):
    stamp = TYPES['builtin_interfaces/msg/Time'](*divmod(EPOCH + step * STEP, 10**9))
    return TYPES['std_msgs/msg/Header'](stamp, frame)


def vector(step, x, frame=''):
    value = TYPES['geometry_msgs/msg/Vector3'](x, 0.0, 0.0)
    return TYPES['geometry_msgs/msg/Vector3Stamped'](header(step, frame), value)


def transform(step, child, x=0.0, angle=0.0, parent='odom'):
    place = TYPES['geometry_msgs/msg/Transform'](
        TYPES['geometry_msgs/msg/Vector3'](x, 0.0, 0.0),
        TYPES['geometry_msgs/msg/Quaternion'](0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2)),
    )
    stamped = TYPES['geometry_msgs/msg/TransformStamped'](header(step, parent), child, place)
    return TYPES['tf2_msgs/msg/TFMessage']([stamped])


def joints(step, **positions):
    arrays = np.array(list(positions.values()), float), np.empty(0), np.empty(0)
    return TYPES['sensor_msgs/msg/JointState'](header(step), list(positions), *arrays)


def servos(step, values):
    return TYPES['demo/msg/Servos'](header(step), np.array(values, np.uint16))


def scan(step, rays=200):
    ranges = np.random.default_rng(step).uniform(1, 5, rays).astype(np.float32)
    limits = [0.0, 6.0, 0.1, 0.0, 0.1, 0.1, 9.0]
    return TYPES['sensor_msgs/msg/LaserScan'](header(step), *limits, ranges, ranges[:0])


def grid(step, side=60):
    cells = np.random.default_rng(step).integers(0, 100, side * side).astype(np.int8)
    origin = TYPES['geometry_msgs/msg/Pose'](
        TYPES['geometry_msgs/msg/Point'](0.0, 0.0, 0.0),
        TYPES['geometry_msgs/msg/Quaternion'](0.0, 0.0, 0.0, 1.0),
    )
    about = TYPES['nav_msgs/msg/MapMetaData'](header(step).stamp, 0.05, side, side, origin)
    return TYPES['nav_msgs/msg/OccupancyGrid'](header(step), about, cells)
