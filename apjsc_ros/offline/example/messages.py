"""What the simulated robot publishes. Its sensors have seeded noise."""

import math
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.offline.example import world

STORE = get_typestore(Stores.ROS2_HUMBLE)
START_NS = 1_700_000_000 * SECOND
RAYS, CELL = 180, 0.05
GRAVITY = 9.81
# Standard deviations, as of the cheap sensors on such a robot.
GYRO_NOISE, ACCELEROMETER_NOISE, RANGE_NOISE, SPEED_NOISE = 0.002, 0.02, 0.01, 0.002


def _new(kind: str, *fields: Any) -> Any:
    package, _, name = kind.rpartition('/')
    return STORE.types[f'{package or "geometry_msgs"}/msg/{name}'](*fields)


def _header(time: float, frame: str) -> Any:
    stamp = _new('builtin_interfaces/Time', *divmod(START_NS + round(time * SECOND), SECOND))
    return _new('std_msgs/Header', stamp, frame)


def _yaw(angle: float) -> Any:
    return _new('Quaternion', 0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2))


def _twist(speed: float, turn_rate: float) -> Any:
    return _new('Twist', _new('Vector3', speed, 0.0, 0.0), _new('Vector3', 0.0, 0.0, turn_rate))


def _frame(time: float, parent: str, child: str, place: tuple[float, ...], yaw: float = 0) -> Any:
    transform = _new('Transform', _new('Vector3', *place), _yaw(yaw))
    return _new('TransformStamped', _header(time, parent), child, transform)


class Robot:
    """Each method gives a topic's message at a time. Call each in the order of time."""

    def __init__(self) -> None:
        self._noise = np.random.RandomState(0).normal  # which every numpy gives alike
        self._wheels, self._wheels_time = np.zeros(2), 0.0

    def tf_static(self, time: float) -> Any:
        frames = [
            _frame(time, 'map', 'odom', (0, 0, 0)),
            _frame(time, 'base_link', 'imu_link', (0, 0, 0.05)),
            _frame(time, 'base_link', 'laser', (0, 0, 0.2)),
        ]
        return _new('tf2_msgs/TFMessage', frames)

    def tf(self, time: float) -> Any:
        now = world.motion(time)
        frame = _frame(time, 'odom', 'base_link', (now.x, now.y, 0), now.heading)
        return _new('tf2_msgs/TFMessage', [frame])

    def odom(self, time: float) -> Any:
        now, covariance = world.motion(time), 1e-4 * np.eye(6).ravel()
        pose = _new('Pose', _new('Point', now.x, now.y, 0.0), _yaw(now.heading))
        twist = _twist(*self._noise((now.speed, now.turn_rate), SPEED_NOISE))
        return _new(
            'nav_msgs/Odometry',
            _header(time, 'odom'),
            'base_link',
            _new('PoseWithCovariance', pose, covariance),
            _new('TwistWithCovariance', twist, covariance),
        )

    def joint_states(self, time: float) -> Any:
        speeds = world.wheel_speeds(world.motion(time))
        self._wheels = self._wheels + speeds * (time - self._wheels_time)
        self._wheels_time = time
        names = ['left_wheel_joint', 'right_wheel_joint']
        arrays = self._wheels, self._noise(speeds, SPEED_NOISE / world.WHEEL_RADIUS), np.empty(0)
        return _new('sensor_msgs/JointState', _header(time, ''), names, *arrays)

    def imu(self, time: float) -> Any:
        now, unit, moment = world.motion(time), np.eye(3).ravel(), 1e-3
        forwards = (world.motion(time + moment).speed - now.speed) / moment
        force = forwards, now.speed * now.turn_rate, GRAVITY
        return _new(
            'sensor_msgs/Imu',
            _header(time, 'imu_link'),
            *(_yaw(now.heading), 1e-4 * unit),
            _new('Vector3', *self._noise((0, 0, now.turn_rate), GYRO_NOISE)),
            GYRO_NOISE**2 * unit,
            _new('Vector3', *self._noise(force, ACCELEROMETER_NOISE)),
            ACCELEROMETER_NOISE**2 * unit,
        )

    def scan(self, time: float) -> Any:
        bearings = np.linspace(-math.pi, math.pi, RAYS, endpoint=False)
        ranges = self._noise(world.ranges(world.motion(time), bearings), RANGE_NOISE)
        return _new(
            'sensor_msgs/LaserScan',
            _header(time, 'laser'),
            *(bearings[0], bearings[-1], math.tau / RAYS),
            *(0.0, 0.2, 0.1, 8.0),  # time between rays and scans; least and most range
            ranges.astype(np.float32),
            np.empty(0, np.float32),
        )

    def map(self, time: float) -> Any:
        cells, header = world.occupancy(CELL), _header(time, 'map')
        origin = _new('Pose', _new('Point', *world.BOXES[0, :2], 0.0), _yaw(0))
        about = _new('nav_msgs/MapMetaData', header.stamp, CELL, *cells.shape[::-1], origin)
        return _new('nav_msgs/OccupancyGrid', header, about, cells.ravel())

    def cmd_vel(self, time: float) -> Any:
        now = world.motion(time)
        return _twist(round(now.speed, 2), round(now.turn_rate, 2))
