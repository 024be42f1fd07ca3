"""The released parameter files give the nodes the same settings."""

import math
import socket
from contextlib import ExitStack, suppress

import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, Imu, JointState, NavSatFix
from std_msgs.msg import String

from apjsc_ros import Receiver
from support.live import free_port

ONES = [1.0] * 36  # so that a relative tolerance reads as its share
IMU_PARTS = ('orientation', 'angular_velocity', 'linear_acceleration')
ODOMETRY = Odometry()
ODOMETRY.pose.covariance = ODOMETRY.twist.covariance = ONES
JOINTS = JointState(name=['elbow'], position=[1.0], velocity=[2.0])
INPUTS = {
    '/imu/data': Imu(**{f'{part}_covariance': ONES[:9] for part in IMU_PARTS}),
    '/joint_states': JOINTS,
    '/joints': JOINTS,
    '/odom': ODOMETRY,
    '/battery_state': BatteryState(),
    '/gps/fix': NavSatFix(position_covariance=ONES[:9]),
    '/pose': PoseStamped(),
    '/gyro': Vector3Stamped(),
    '/mode': String(data='dock'),
}


def parts(path, axes, tolerance):
    return {f'{path}.{axis}': tolerance for axis in axes}


def covariances(paths, size, tolerance):
    return {f'{path}covariance[{index}]': tolerance for path in paths for index in range(size)}


def odometry(position, rotation, twist=None, covariance=None):
    channels = parts('pose.pose.position', 'xyz', position)
    channels |= parts('pose.pose.orientation', 'xyzw', rotation)
    for part in ('linear', 'angular') if twist else ():
        channels |= parts(f'twist.twist.{part}', 'xyz', twist)
    return channels | covariances(['pose.', 'twist.'] if covariance else [], 36, covariance)


IMU = (
    parts('orientation', 'xyzw', 0.02)
    | parts('angular_velocity', 'xyz', 0.05)
    | parts('linear_acceleration', 'xyz', 0.5)
)
BATTERY = {'voltage': 0.1, 'percentage': 0.01}
REST_OF_BATTERY = ['temperature', 'current', 'charge', 'capacity', 'design_capacity']
METRE = 1 / 111_000  # in degrees, at the equator
TOLERANCES = {  # of each channel, by file and topic
    'v1/imu': {'/imu/data': IMU},
    'v1/joint_states': {'/joint_states': {'position[elbow]': 0.002}},
    'v1/odometry': {'/odom': odometry(0.02, 0.02, 0.1)},
    'v1/streams': {'/odom': odometry(0.02, 0.02), '/battery_state': BATTERY},
    'v2/imu': {'/imu/data': IMU | covariances([f'{part}_' for part in IMU_PARTS], 9, 0.1)},
    'v2/odometry': {'/odom': odometry(0.02, 0.02, 0.1, 0.1)},
    'v2/streams': {
        '/odom': odometry(0.02, 0.02, 0.5, 0.2),
        '/battery_state': BATTERY | dict.fromkeys(REST_OF_BATTERY, 1),
    },
    'v2/mobile_robot': {
        '/joint_states': {'position[elbow]': 0.05},
        '/odom': odometry(0.05, math.radians(3), 0.2, 0.2),
        '/gps/fix': {'latitude': METRE, 'longitude': METRE, 'altitude': 2}
        | covariances(['position_'], 9, 0.2),
    },
    'v2/apjsc_best': {'/pose': parts('pose.position', 'xyz', 0.02)},
    'v2/apjsc_plan': {
        '/gyro': parts('vector', 'xyz', 0.15),
        '/joints': {'position[elbow]': 0.02},
        '/mode': {},
    },
}

each_file = pytest.mark.parametrize('file', TOLERANCES)


@pytest.fixture(scope='module')
def path_of(releases):
    return lambda file: releases / f'{file.replace("/", "/config/")}.yaml'


@pytest.fixture(scope='module')
def peers(live, path_of):
    """Start a sampler for each file, and return the sockets that they send to."""
    with ExitStack() as sockets:
        peers = {}
        for file in TOLERANCES:
            peer = peers[file] = sockets.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            peer.bind(('127.0.0.1', 0))
            peer.setblocking(False)
            live.node(
                'sampler',
                {'udp.peer': f'127.0.0.1:{peer.getsockname()[1]}'},
                {'__ns': f'{live.space}/{file}', **{topic: live.space + topic for topic in INPUTS}},
                extra=['--params-file', str(path_of(file))],
            )
        for topic, message in INPUTS.items():
            live.feed(lambda message=message: message, live.space + topic, rate=5)
        yield peers


def flattened(tree, prefix=''):
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from flattened(value, f'{prefix}{name}.')
        else:
            yield prefix + name, value


def entries(path, section='/**'):
    return dict(flattened(yaml.safe_load(path.read_text())[section]['ros__parameters']))


def test_the_package_still_has_files_of_those_names(releases):
    names = {file.stem for file in (releases.parents[1] / 'config').glob('*.yaml')}
    assert names >= {'imu', 'joint_states', 'mobile_robot', 'odometry', 'streams'}


def test_the_estimators_section(live, path_of, parameters_of):
    path, listen = path_of('v2/mobile_robot'), {'udp.listen': f'127.0.0.1:{free_port()}'}
    live.node('estimator', listen, {'__ns': live.space}, extra=['--params-file', str(path)])
    expected = entries(path, '/**/apjsc_estimator')
    assert expected.items() <= parameters_of('apjsc_estimator').items()


@each_file
@pytest.mark.usefixtures('peers')
def test_every_entry_is_a_parameter(file, path_of, parameters_of):
    expected, found = entries(path_of(file)), parameters_of(f'{file}/apjsc_sampler')
    expected.pop('preset', None)  # the relay's
    assert {name: found[name] for name in expected} == expected


@each_file
def test_the_same_channels_are_sent_with_the_same_tolerances(file, live, path_of, peers):
    receiver, messages = Receiver(), live.packets(f'{file}/apjsc/tx')
    over_udp = entries(path_of(file)).get('link') == 'udp'

    def has_all_streams():
        if over_udp:
            with suppress(BlockingIOError):
                receiver.receive(peers[file].recv(65_535), 0)
        elif messages:
            receiver.receive(bytes(messages.pop(0).data), 0)
        known = [name for name in receiver.streams if receiver.estimate(name, 0)]
        return len(known) == len(TOLERANCES[file]) and known

    found = {}
    for name in live.wait(has_all_streams):
        estimate = receiver.estimate(name, 0)
        channels = dict(zip(estimate.layout.channels, estimate.tolerances))
        found[name.rpartition(live.space)[2]] = channels
    assert found == {
        topic: pytest.approx(each, rel=0.01) for topic, each in TOLERANCES[file].items()
    }
