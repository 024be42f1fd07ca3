"""The launch files under the real ``ros2 launch``, in a sourced workspace."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import JointState

from apjsc_ros.cli.main import main
from support.live import PATIENCE, free_port

pytestmark = pytest.mark.skipif(not find_spec('launch_ros'), reason='launch_ros cannot be imported')

ROOT = Path(__file__).parents[2]


@pytest.fixture
def launch(live):
    packages = pytest.importorskip('ament_index_python').get_packages_with_prefixes()
    if 'apjsc_ros' not in packages or not shutil.which('ros2'):
        pytest.skip('apjsc_ros is not in a sourced workspace')

    def start(name, **arguments):
        words = [f'{key.replace("__", ".")}:={value}' for key, value in arguments.items()]
        return live.run(['ros2', 'launch', str(ROOT / f'launch/{name}.launch.py'), *words])

    return start


def test_demo(live, launch):
    child = launch('demo', namespace=live.space, tolerance='1e-1', policy='event')
    live.report('apjsc_monitor', 'signal', lambda report: report['compared'] > 100)
    assert live.report('apjsc_estimator', 'signal/estimate')['tolerance_in_force'] == 0.1
    assert live.report('apjsc_relay', 'link')['erased'] > 0
    assert child.stop() == 0
    assert child.output.count('finished cleanly') == 5


def test_the_links_arguments_reach_the_relay_and_rate_does_not(live, launch, tmp_path):
    (trace := tmp_path / 'trace.csv').write_text('time,round_trip\n0,0.02\n0.5,0.03\n')
    launch('demo', namespace=live.space, rate=20, link_rate=9000, link_queue=500, trace=trace)
    live.report('apjsc_monitor', 'signal', lambda report: report['compared'])
    names = ['rate', 'queue', 'trace']
    rate, queue, path = live.call(GetParameters, 'apjsc_relay/get_parameters', names=names).values
    assert (rate.double_value, queue.integer_value, path.string_value) == (9000, 500, str(trace))


@pytest.mark.parametrize(('own', 'expected'), [('', 0), ('rate: 9000', 9000)])
def test_only_the_relays_own_rate_in_a_file_is_a_bottleneck(live, launch, tmp_path, own, expected):
    table, file = tmp_path / 'log.csv', tmp_path / 'file.yaml'
    table.write_text('time (s),x\n' + ''.join(f'{i / 50},{i}\n' for i in range(400)))
    sections = {'/**/apjsc_relay': own, '/**': 'rate: 20, topic: /table, tolerance: 1'}
    file.write_text(''.join(f'{k}: {{ros__parameters: {{{v}}}}}\n' for k, v in sections.items()))
    launch('replay', recording=table, params_file=file, namespace=live.space, loop=True)
    (rate,) = live.call(GetParameters, 'apjsc_relay/get_parameters', names=['rate']).values
    assert rate.double_value == expected


def test_robot_and_base_with_a_parameter_file_and_overrides(live, launch):
    estimates, address = live.watch('odom/estimate', Odometry), f'127.0.0.1:{free_port()}'
    launch('base', link='udp', udp__listen=address, rate=20, namespace=live.space)
    launch(
        'robot',
        params_file=ROOT / 'config/odometry.yaml',
        topic='odom',
        tolerance='[1, 0.5, 2e-1, 0.1, 1]',
        link='udp',
        udp__peer=address,
        namespace=live.space,
    )
    live.feed(lambda: Odometry(child_frame_id='base_link'), 'odom')
    assert live.wait(lambda: estimates)[-1].child_frame_id == 'base_link'
    report = live.report('apjsc_sampler', 'odom')
    assert (report['policy'], report['tolerance_in_force']) == ('bounded', '1 0.5 0.2 0.1')


def test_replay_takes_the_file_that_compare_writes_and_ends_with_the_recording(
    live, launch, tmp_path
):
    table, best = tmp_path / 'log.csv', tmp_path / 'best.yaml'
    table.write_text('time (s),x\n' + ''.join(f'{i / 50},{(i / 50) ** 2}\n' for i in range(400)))
    flags = ['--tolerance', '0.05', '--fields', 'x', '--plot', str(tmp_path / 'plot.png')]
    assert main(['compare', str(table), *flags, '--output', str(best)]) == 0
    child = launch('replay', recording=table, params_file=best, namespace=live.space, loss=0.2)
    name = f'{live.space}/apjsc_monitor: /table'
    live.wait(lambda: live.reports.get(name, {}).get('within_tolerance', 0) > 0.5)
    assert child.process.wait(PATIENCE) == 0
    assert child.output.count('finished cleanly') == 5


def test_a_plan_runs_unchanged_on_the_robot_and_in_replay(live, launch, tmp_path):
    from support.robot_bag import write_robot  # here, so that only this test needs rosbags

    bag, file = write_robot(tmp_path / 'bag', space=live.space), tmp_path / 'plan.yaml'
    assert main(['plan', str(bag), '--json', '--output', str(file), '--preset', 'wifi']) == 0
    joints = live.watch('joints/estimate', JointState)
    child = launch('replay', recording=bag, params_file=file, namespace=live.space)
    live.wait(lambda: joints and joints[-1].name == ['arm', 'grip'])
    assert live.report('apjsc_relay', 'link')
    assert child.process.wait(PATIENCE) == 0

    address, seen = f'127.0.0.1:{free_port()}', len(joints)
    launch('base', params_file=file, udp__listen=address)
    launch('robot', params_file=file, udp__peer=address)
    live.feed(lambda: JointState(name=['leg'], position=[1.0]), 'joints')
    live.wait(lambda: len(joints) > seen and joints[-1].name == ['leg'])


@pytest.mark.parametrize('link', ['udp', 'ros'])
def test_fleet(live, launch, link):
    launch('fleet', count=2, shards=2, link=link, port=free_port())
    estimates = [live.watch(f'/robot_{index}/signal/estimate') for index in range(2)]
    live.wait(lambda: min(map(len, estimates)) > 20)
    shards = [f'/apjsc_estimator_{index}: link' for index in range(2)]
    live.wait(lambda: sum(live.reports.get(name, {}).get('robots', 9) for name in shards) == 2)
    assert DiagnosticStatus.OK in [live.reports[name]['level'] for name in shards]


def test_mistyped_argument_and_faults_of_the_file_reach_the_diagnostics(live, launch, tmp_path):
    file = tmp_path / 'file.yaml'
    file.write_text('/**: {ros__parameters: {topic: signal, tolerance: 1, tolerance: 2, order: }}')
    launch('robot', params_file=file, namespace=live.space, polcy='bounded')
    report = live.wait(lambda: live.reports.get(f'{live.space}/apjsc_sampler: parameters'))
    for words in ("'polcy'; did you mean 'policy'", "'tolerance' is given twice", "'order' has no"):
        assert words in report['message']


def test_missing_parameter_file_is_refused(launch):
    child = launch('robot', params_file='/no/such.yaml')
    assert child.process.wait(PATIENCE) == 1
    assert 'params_file /no/such.yaml does not exist' in child.output


STACK = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

def robot(**arguments):
    source = PythonLaunchDescriptionSource('ROOT/launch/robot.launch.py')
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())

def generate_launch_description():
    namespace = LaunchConfiguration('namespace')
    later = map(LaunchConfiguration, ['params_file', 'use_sim_time', 'type', 'policy'])
    return LaunchDescription([
        DeclareLaunchArgument('type', default_value='waffle'),
        DeclareLaunchArgument('policy', default_value='careful'),
        GroupAction([
            PushRosNamespace(namespace),
            robot(namespace=namespace, params_file='odometry.yaml', topic='odom', policy='event'),
            robot(topic='push', fields='y', tolerance='2', policy='deadband'),
            DeclareLaunchArgument('params_file', default_value='nav2.yaml'),
            DeclareLaunchArgument('use_sim_time', default_value='true'),
            LogInfo(msg=['later:', *(part for each in later for part in (' ', each))]),
        ]),
    ])
"""


def test_included_twice_in_a_stack_nothing_leaks_either_way(live, launch, tmp_path):
    stack = tmp_path / 'stack.launch.py'
    stack.write_text(STACK.replace('ROOT', str(ROOT)))
    child = live.run(['ros2', 'launch', str(stack), f'namespace:={live.space[1:]}'])
    live.feed(Odometry, 'odom')
    live.feed(Vector3, 'push')
    first = live.report('apjsc_sampler', 'odom', lambda report: report['samples'])
    second = live.report('apjsc_sampler_2', 'push', lambda report: report['samples'])
    assert first['policy'] == 'event'
    assert (second['policy'], second['tolerance_in_force']) == ('deadband', 2)
    assert 'later: nav2.yaml true waffle careful' in child.output


def test_argument_beats_every_section_and_one_for_another_name_is_reported(live, launch, tmp_path):
    keys = ['/**', f'{live.space}/apjsc_sampler', '/**/apjsc_sampler', 'telemetry']
    file = tmp_path / 'file.yaml'
    file.write_text(''.join(f'{key}: {{ros__parameters: {{policy: event}}}}\n' for key in keys))
    stream = {'topic': 'signal', 'tolerance': 1, 'policy': 'deadband'}
    child = launch('robot', params_file=file, namespace=live.space, **stream)
    assert live.report('apjsc_sampler', 'signal')['policy'] == 'deadband'
    assert child.output.count('ignoring /') == child.output.count('ignoring /telemetry') == 1
