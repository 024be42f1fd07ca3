"""A mobile manipulator at work, as the messages that its nodes publish at any instant."""

import math
import random
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, NavSatFix
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

SECOND = 10**9
LONGEST, STEP = 1800, 0.01  # seconds
RADIUS, TRACK = 0.16, 0.55  # metres
LATITUDE, LONGITUDE, DEGREE = 48.1, 11.6, 111_200
WHEELS = [f'{end}_{side}_wheel' for end in ('front', 'rear') for side in ('left', 'right')]
ARM = ['shoulder_pan', 'shoulder_lift', 'elbow', 'wrist_1', 'wrist_2', 'wrist_3']
CHASSIS = [*WHEELS, 'left_rocker', 'right_rocker', 'mast_pan', 'mast_tilt']
BODY = [*ARM, 'torso', 'head_pan', 'head_tilt', 'tool_changer', 'palm']
BODY += [f'finger_{finger}_{link}' for finger in range(3) for link in range(3)]
FRAMES = ['odom', 'base_link', *(f'{joint}_link' for joint in CHASSIS + BODY)]
MOVING = {'', 'odom', 'base_link', *WHEELS, *ARM, *(f'{joint}_link' for joint in WHEELS + ARM)}
MOUNTS = [['lidar', 'imu', 'gps_antenna', 'bumper'], ['camera', 'camera_optical'], ['charger']]


@cache
def _moves(name, seconds, pause, low, high):
    """Return a table that eases to a random goal in ``seconds``, rests, and does so again."""
    times, chance = np.arange(0, LONGEST, STEP), random.Random(name)
    turn, into = np.divmod(times, seconds + pause)
    goals = np.array([chance.uniform(low, high) for _ in range(int(turn[-1]) + 2)])
    turn, x = turn.astype(int), np.minimum(into / seconds, 1)
    return goals[turn] + np.diff(goals)[turn] * x**3 * (10 - 15 * x + 6 * x**2)


SPEED, TURN_RATE = _moves('speed', 2, 5, 0.1, 0.8), _moves('turn', 2, 3, -0.4, 0.4)
DISTANCE, YAW = np.cumsum(SPEED) * STEP, np.cumsum(TURN_RATE) * STEP
X, Y = (np.cumsum(SPEED * part(YAW)) * STEP for part in (np.cos, np.sin))


def _at(table, t):
    index, part = divmod(t / STEP, 1)
    return float(table[int(index)] * (1 - part) + table[int(index) + 1] * part)


def _noise(name, t):
    """Return a generator that gives the same numbers whenever it is asked about this instant."""
    chance = random.Random(f'{name} {t:.3f}')
    return lambda deviation: chance.gauss(0, deviation)


def _angles(joints, t):
    noise = _noise(joints[0], t)
    for joint in joints:
        if joint in WHEELS:
            side = -1 if 'left' in joint else 1
            yield (_at(DISTANCE, t) + side * _at(YAW, t) * TRACK / 2) / RADIUS + noise(1e-3)
        elif joint in ARM:
            yield _at(_moves(joint, 4, 2, -0.8, 0.8), t) + noise(1e-4)
        else:
            yield 0.05 * len(joint) + (noise(1e-4) if 'head' in joint else 0)


def _turn(quaternion, axis, angle):
    setattr(quaternion, axis, math.sin(angle / 2))
    quaternion.w = math.cos(angle / 2)


def _transform(parent, child, place, axis='z', angle=0.0):
    result = TransformStamped(child_frame_id=child)
    result.header.frame_id, shift = parent, result.transform.translation
    shift.x, shift.y, shift.z = map(float, place)
    _turn(result.transform.rotation, axis, angle)
    return result


def localization(t):
    """A correction of some centimetres every four seconds."""
    noise = _noise('map', t // 4)
    place = 3 + noise(0.02), noise(0.02) - 1, 0
    return TFMessage(transforms=[_transform('map', 'odom', place, 'z', 0.3 + noise(0.005))])


def base(t):
    place = _at(X, t), _at(Y, t), 0
    return TFMessage(transforms=[_transform('odom', 'base_link', place, 'z', _at(YAW, t))])


def links(t):
    transforms = []
    for joints in (CHASSIS, BODY):
        for index, (joint, angle) in enumerate(zip(joints, _angles(joints, t))):
            parent = f'{joints[index - 1]}_link' if index and joints is BODY else 'base_link'
            axis = 'y' if joint in WHEELS or index % 2 else 'z'
            place = 0.031 * index, 0.0137 * len(joint), 0.1
            transforms.append(_transform(parent, f'{joint}_link', place, axis, angle))
    return TFMessage(transforms=transforms)


def joint_states(joints):
    return lambda t: JointState(name=joints, position=list(_angles(joints, t)))


def odometry(t):
    message, noise = Odometry(child_frame_id='base_link'), _noise('odom', t)
    message.header.frame_id, pose, twist = 'odom', message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = _at(X, t), _at(Y, t)
    _turn(pose.orientation, 'z', _at(YAW, t))
    twist.linear.x, twist.angular.z = _at(SPEED, t) + noise(0.01), _at(TURN_RATE, t) + noise(0.01)
    growth = 0.01 + 0.002 * _at(DISTANCE, t)
    message.pose.covariance[::7] = growth, growth, 1e-6, 1e-6, 1e-6, growth / 4
    message.pose.covariance[[1, 6]] = growth / 10
    message.twist.covariance[::7] = 1e-3
    return message


def fix(t):
    message, noise = NavSatFix(position_covariance_type=2), _noise('gps', t)
    message.header.frame_id, message.status.status = 'gps_antenna', 0
    message.latitude = LATITUDE + (_at(Y, t) + noise(0.1)) / DEGREE
    east = _at(X, t) + noise(0.1)
    message.longitude = LONGITUDE + east / DEGREE / math.cos(math.radians(LATITUDE))
    message.altitude = 520 + noise(0.2)
    variance = _at(_moves('dilution', 10, 10, 0.5, 1.5), t)
    message.position_covariance[::4] = variance, variance, 4 * variance
    return message


def mounts(names):
    places = {name: (ord(name[0]) / 300, 0.011 * len(name), 0.3) for name in names}
    return TFMessage(transforms=[_transform('base_link', *pair) for pair in places.items()])


def description():
    chance, parts = random.Random('urdf'), []

    def numbers():
        return ' '.join(f'{chance.uniform(-1, 1):.4f}' for _ in range(3))

    for each in links(0).transforms:
        name = each.child_frame_id
        shape = (
            f'<origin xyz="{numbers()}"/><geometry>'
            f'<mesh filename="package://manipulator/meshes/{name}.stl"/></geometry>'
        )
        parts.append(
            f'<link name="{name}"><visual>{shape}</visual><collision>{shape}</collision></link>\n'
            f'<joint name="{name.removesuffix("_link")}" type="continuous">'
            f'<parent link="{each.header.frame_id}"/><child link="{name}"/>'
            f'<origin xyz="{numbers()}" rpy="{numbers()}"/></joint>\n'
        )
    return String(
        data=f'<robot name="manipulator"><link name="base_link"/>{"".join(parts)}</robot>'
    )


class Publisher(NamedTuple):
    topic: str
    rate: int
    make: Callable
    lead: float = 0  # seconds by which its stamps are ahead, as those of AMCL are

    def message(self, t, stamp_ns):
        message = self.make(t)
        for part in getattr(message, 'transforms', [message]):
            stamp = part.header.stamp
            stamp.sec, stamp.nanosec = divmod(stamp_ns + round(self.lead * SECOND), SECOND)
        return message


PUBLISHERS = [
    Publisher('/tf', 10, localization, lead=0.5),
    Publisher('/tf', 20, base),
    Publisher('/tf', 20, links),
    Publisher('/joint_states', 20, joint_states(CHASSIS)),
    Publisher('/joint_states', 20, joint_states(BODY)),
    Publisher('/odom', 20, odometry),
    Publisher('/gps/fix', 5, fix),
]
WHOLE = {  # the latched topics, as the base is to have them
    '/tf_static': mounts([name for names in MOUNTS for name in names]),
    '/robot_description': description(),
}
