"""Every shipped parameter file gives messages that RViz and tf accept."""

import itertools
import math
import time
from pathlib import Path

import pytest
import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile

from apjsc_ros.messages import load_type
from support.live import free_port
from support.messages import populate
from support.validity import faults

FILES = sorted((Path(__file__).parents[2] / 'config').glob('*.yaml'))
TYPES = {
    '/battery_state': 'sensor_msgs/msg/BatteryState',
    '/gps/fix': 'sensor_msgs/msg/NavSatFix',
    '/imu/data': 'sensor_msgs/msg/Imu',
    '/joint_states': 'sensor_msgs/msg/JointState',
    '/odom': 'nav_msgs/msg/Odometry',
    '/robot_description': 'std_msgs/msg/String',
    '/tf': 'tf2_msgs/msg/TFMessage',
    '/tf_static': 'tf2_msgs/msg/TFMessage',
}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def moving(kind):
    """Return a valid message whose quaternions turn, and whose covariances swell and shrink."""
    message, phase = kind(), time.time()
    if hasattr(message, 'transforms'):
        message.transforms = [load_type('geometry_msgs/msg/TransformStamped')()]
    parts = list(getattr(message, 'transforms', [message]))
    populate(parts[0], itertools.count(1))
    for part in parts:
        for name, text in part.get_fields_and_field_types().items():
            value = getattr(part, name)
            if name == 'stamp':
                value.sec, value.nanosec = divmod(time.time_ns(), 10**9)
            elif text == 'geometry_msgs/Quaternion':
                value.x, value.y, value.z, value.w = 0.0, 0.0, math.sin(phase), math.cos(phase)
            elif hasattr(value, 'get_fields_and_field_types'):
                parts.append(value)
            elif name.endswith('covariance'):
                value[:] = 0
                value[:: math.isqrt(len(value)) + 1] = 1e-3 * math.exp(3 * math.sin(phase))
    assert not list(faults(message))
    return message


@pytest.mark.parametrize('file', FILES, ids=lambda file: file.name)
def test_the_estimates_are_finite_with_valid_quaternions_and_covariances(live, file):
    sampler = next(iter(yaml.safe_load(file.read_text()).values()))['ros__parameters']
    streams = [sampler[name] for name in sampler.get('streams', ())] or [sampler]
    topics = {each['topic']: each.get('delivery') == 'latest' for each in streams}
    if '/tf' in topics:
        pytest.importorskip('tf2_msgs', reason='`make test` generates tf2_msgs for Kilted')
    address, remaps = f'127.0.0.1:{free_port()}', {each: live.space + each for each in topics}
    live.start('estimator', link='udp', udp__listen=address, rate=20)
    live.node(
        'sampler',
        {'link': 'udp', 'udp.peer': address},
        {'__ns': live.space, **remaps},
        extra=['--params-file', str(file)],
    )
    estimates = {}
    for topic, latched in topics.items():
        kind, qos = load_type(TYPES[topic]), LATCHED if latched else 10
        estimates[topic] = live.watch(f'{remaps[topic]}/estimate', kind, qos)
        if latched:
            live.probe.create_publisher(kind, remaps[topic], qos).publish(moving(kind))
        else:
            live.feed(lambda kind=kind: moving(kind), remaps[topic], rate=20)
    for topic, seen in estimates.items():
        live.wait(lambda topic=topic, seen=seen: len(seen) >= (1 if topics[topic] else 30))
        assert {fault for message in seen for fault in faults(message, topic)} == set()
