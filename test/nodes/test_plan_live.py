"""``apjsc plan --live`` on a running robot, and its file in the live nodes."""

import itertools
import json
import math
import random
import sys
import time

import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import String

from apjsc_ros.cli.main import main
from apjsc_ros.messages import load_type
from apjsc_ros.messages.definition import definition_of
from apjsc_ros.messages.walk import walk
from apjsc_ros.sources.bags.definitions import load_types
from apjsc_ros.sources.bags.storage import Topic


def test_a_running_robot_is_planned_and_the_nodes_keep_each_joints_tolerance(live, tmp_path):
    noise, turns, space = random.Random(0).gauss, itertools.count(), live.space

    def joints():
        """Two drivers take turns."""
        now = time.time()
        if next(turns) % 2:
            message = JointState(name=['arm'], position=[math.sin(now / 2)])
        else:
            message = JointState(name=['wheel'], position=[10 * now % 1e4 + noise(0, 0.1)])
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(now * 1e9), 10**9)
        return message

    live.feed(joints, 'joints', rate=60, qos=qos_profile_sensor_data)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    live.probe.create_publisher(String, 'urdf', latched).publish(String(data='<robot/>'))
    camera = live.probe.create_publisher(Image, 'camera', 1)
    live.watch('goal_pose', PoseStamped)
    file = tmp_path / 'plan.yaml'
    child = live.run(
        [sys.executable, '-m', 'apjsc_ros', 'plan', '--live', '2', '--json', '--output', file]
    )
    live.wait(lambda: camera.get_subscription_count() or child.process.poll() is not None)
    assert child.process.poll() == 0, child.output
    report, _ = json.JSONDecoder().raw_decode(child.output[child.output.index('{') :])
    chosen = {each['topic']: each['parameters'] for each in report['streams']}
    left = {each['topic']: each['reason'] for each in report['left_out']}
    assert chosen[f'{space}/urdf']['delivery'] == 'latest'
    assert left[f'{space}/camera'] == 'images' and 'nothing came' in left[f'{space}/goal_pose']
    assert f'{space}/goal_pose' in file.read_text().partition('# accept: [')[2].splitlines()[0]
    assert chosen[f'{space}/joints']['fields'] == ['position[wheel]', 'position']
    rough, fine = chosen[f'{space}/joints']['tolerance']
    assert rough >= 0.2 and fine == 0.02

    values = yaml.safe_load(file.read_text())['/**']['ros__parameters']
    block = values[f'{space[1:]}_joints']
    live.pipeline(**block)
    status = live.report('sampler', 'joints', lambda each: each.get('items') == 2)
    assert 'no field' not in status['message']
    assert sorted(map(float, status['tolerance_in_force'].split())) == [fine, rough]


@pytest.mark.parametrize(
    'name',
    [
        'nav_msgs/msg/Odometry',
        'sensor_msgs/msg/BatteryState',
        'visualization_msgs/msg/Marker',
        'diagnostic_msgs/msg/DiagnosticStatus',
        'rcl_interfaces/msg/ParameterDescriptor',
        'std_msgs/msg/Char',
    ],
)
def test_an_installed_type_is_read_by_its_definition(name):
    message = load_type(name)()
    store = load_types(Topic('/topic', name, 'cdr', definition_of(type(message))))
    read = store.deserialize_cdr(serialize_message(message), name)
    assert [each.path for each in walk(read)] == [each.path for each in walk(message)]


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        ('--live 0', 'positive number'),
        ('--live nan', 'positive number'),
        ('--live 5 robot.bag', 'takes no RECORDING'),
        ('--live 500 --output plan.txt', 'must end in .yaml'),
    ],
)
def test_bad_arguments_are_refused_before_listening(words, cause, capsys):
    assert main(['plan', *words.split()]) == 2
    assert cause in capsys.readouterr().err
