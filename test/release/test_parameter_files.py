"""The released parameter files give a sampler the same settings."""

import socket
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, Imu, JointState

from apjsc_ros import Receiver

INPUTS = {
    '/imu/data': Imu(),
    '/joint_states': JointState(name=['elbow'], position=[1.0], velocity=[2.0]),
    '/odom': Odometry(),
    '/battery_state': BatteryState(),
}


def parts(path, axes, tolerance):
    return {f'{path}.{axis}': tolerance for axis in axes}


POSE = parts('pose.pose.position', 'xyz', 0.02) | parts('pose.pose.orientation', 'xyzw', 0.02)
TOLERANCES = {  # of each channel, by file and topic
    'imu': {
        '/imu/data': parts('orientation', 'xyzw', 0.02)
        | parts('angular_velocity', 'xyz', 0.05)
        | parts('linear_acceleration', 'xyz', 0.5)
    },
    'joint_states': {'/joint_states': {'position[elbow]': 0.002}},
    'odometry': {
        '/odom': POSE
        | parts('twist.twist.linear', 'xyz', 0.1)
        | parts('twist.twist.angular', 'xyz', 0.1)
    },
    'streams': {'/odom': POSE, '/battery_state': {'voltage': 0.1, 'percentage': 0.01}},
}

pytestmark = pytest.mark.parametrize('file', TOLERANCES)


@pytest.fixture(scope='module')
def peer():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(('127.0.0.1', 0))
        link.setblocking(False)
        yield link


@pytest.fixture(scope='module', autouse=True)
def _samplers(live, v1, peer):
    for file in TOLERANCES:
        live.node(
            'sampler',
            {'udp.peer': f'127.0.0.1:{peer.getsockname()[1]}'},
            {'__ns': f'{live.space}/{file}', **{topic: live.space + topic for topic in INPUTS}},
            extra=['--params-file', str(v1 / f'config/{file}.yaml')],
        )
    for topic, message in INPUTS.items():
        live.feed(lambda message=message: message, live.space + topic, rate=10)


def flattened(tree, prefix=''):
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from flattened(value, f'{prefix}{name}.')
        else:
            yield prefix + name, value


def test_the_package_still_has_a_file_of_that_name(file):
    assert (Path(__file__).parents[2] / f'config/{file}.yaml').is_file()


def test_every_entry_is_a_parameter(file, v1, parameters_of):
    tree = yaml.safe_load((v1 / f'config/{file}.yaml').read_text())['/**']['ros__parameters']
    expected, found = dict(flattened(tree)), parameters_of(f'{file}/apjsc_sampler')
    assert {name: found[name] for name in expected} == expected


def test_the_same_channels_are_sent_with_the_same_tolerances(file, live, peer):
    receiver, messages = Receiver(), live.packets(f'{file}/apjsc/tx')

    def has_all_streams():
        if file == 'streams':  # the one with link: udp
            with suppress(BlockingIOError):
                receiver.receive(peer.recv(65_535), 0)
        elif messages:
            receiver.receive(bytes(messages.pop(0).data), 0)
        return len(receiver.streams) == len(TOLERANCES[file])

    live.wait(has_all_streams)
    found = {}
    for name in receiver.streams:
        estimate = receiver.estimate(name, 0)
        channels = dict(zip(estimate.layout.channels, estimate.tolerances))
        found[name.rpartition(live.space)[2]] = channels
    assert found == TOLERANCES[file]
