"""Starting, configuring and stopping the nodes."""

import re
import signal
import sys
from pathlib import Path

import pytest
from rcl_interfaces.srv import DescribeParameters, ListParameters

from support.live import AFRESH, PATIENCE, point

NODES = {
    'sampler': {'topic': 'signal', 'tolerance': 1},
    'relay': {},
    'estimator': {},
    'player': {'loop': True},
    'monitor': {'topic': 'signal', 'tolerance': 1},
}
CONFIG = Path(__file__).parents[2] / 'config'


def test_every_parameter_is_described_and_ctrl_c_ends_each_node_cleanly(live):
    children = [live.start(name, prefix=AFRESH, **given) for name, given in NODES.items()]
    for node in NODES:
        names = live.call(ListParameters, f'{node}/list_parameters').result.names
        own = sorted(set(names) - {'use_sim_time', 'start_type_description_service'})
        described = live.call(DescribeParameters, f'{node}/describe_parameters', names=own)
        assert len(described.descriptors) == len(own) > 3
        assert all(d.description and d.additional_constraints for d in described.descriptors)
    children[0].process.send_signal(signal.SIGTERM)
    assert [child.stop() for child in children] == [0] * len(NODES)


def test_nodes_under_test_have_sockets_on_loopback_only(live):
    child = live.start('relay')
    live.report('relay', 'link')
    process = Path(f'/proc/{child.process.pid}')
    inodes = {re.sub(r'\D', '', str(link.readlink())) for link in (process / 'fd').iterdir()}
    rows = [line.split() for line in (process / 'net/udp').read_text().splitlines()[1:]]
    assert {row[1].partition(':')[0] for row in rows if row[9] in inodes} == {'0100007F'}


def test_statuses_can_be_named_as_an_aggregator_expects(live):
    name = f'relay_{live.space[1:]}'
    live.start('relay', node=name, diagnostics_use_fqn=False)
    live.wait(lambda: f'{name}: link' in live.reports)


BAD = [
    ('sampler', {'tolerance': -1}, 'tolerance must be a positive number'),
    ('sampler', {'tolerance': None, 'delivery': 'estimate'}, 'tolerance is required'),
    ('sampler', {'policy': 'best'}, 'policy must be one of apjsc, bounded'),
    ('sampler', {'topic': 'no spaces'}, 'topic must be a topic name'),
    ('sampler', {'type': 'no_msgs/msg/Such'}, 'type: the message type no_msgs/msg/Such is not'),
    ('sampler', {'streams': ['a'], 'a__order': 9}, 'a.order must be a whole number from 0 to 5'),
    ('sampler', {'link': 'udp', 'udp__peer': 'nowhere'}, 'udp.peer must be host:port'),
    ('sampler', {'link': 'udp', 'udp__key_file': '/no/key'}, 'udp.key_file /no/key: there is no'),
    ('relay', {'loss': 1.5}, 'loss must be a number from 0 to 1'),
    ('estimator', {'rate': 'fast'}, 'rate must be a number from 0.01 to 10000'),
    ('estimator', {'link': 'udp', 'udp__listen': '0.0.0.0:7311'}, 'udp.listen 0.0.0.0:7311 is bey'),
    ('player', {'recording': '/no/bag'}, 'recording: /no/bag does not exist'),
    ('monitor', {'topic': None}, 'topic is required'),
]


def test_bad_parameter_ends_the_node_with_one_line(live):
    children = [live.start(name, **NODES[name] | parameters) for name, parameters, _ in BAD]
    for child, (name, _, words) in zip(children, BAD):
        assert child.process.wait(PATIENCE) == 2
        (line,) = child.output.splitlines()
        assert line.startswith(f'{name}_node: {words}')


def test_mistyped_field_and_parameter_get_the_nearest_match(live):
    sampler = live.start('sampler', topic='signal', tolerance=1, fields='piont', hartbeat=2, loss=1)
    live.feed(lambda: point(0))
    assert live.wait(sampler.process.poll) == 2
    assert sampler.output.splitlines()[-1].endswith("matches 'piont'; did you mean 'point'?")
    assert "'hartbeat'; did you mean 'heartbeat'?" in sampler.output
    assert 'loss' not in sampler.output  # the relay's, as in a file that they share


def test_tolerance_changes_while_running_in_any_spelling(live):
    live.pipeline(tolerance=2, fields=['point.x', 'point.y'])
    live.feed(lambda: point(0))
    for value, in_force in (
        (3, 3),
        ('1e-3', 0.001),
        ([0.5, 0.25], '0.5 0.25'),
        ('[1, 0.5]', '1 0.5'),
    ):
        assert live.set('sampler', 'tolerance', value).successful
        live.report(
            'estimator',
            'signal/estimate',
            lambda r, want=in_force: r.get('tolerance_in_force') == want,
        )
    assert 'positive number' in live.set('sampler', 'tolerance', 0).reason
    assert 'from 0 to 1' in live.set('relay', 'loss', 2).reason
    assert not live.set('sampler', 'policy', 'event').successful
    assert live.report('sampler', 'signal')['tolerance_in_force'] == '1 0.5'


def test_each_shipped_parameter_file_starts_a_sampler(live):
    files = sorted(CONFIG.glob('*.yaml'))
    assert len(files) >= 3
    for file in files:
        remaps = {'__ns': live.space, '__node': file.stem}
        live.node('sampler', {'link': 'ros'}, remaps, extra=['--params-file', str(file)])
    for file in files:
        assert live.report(file.stem, 'link')['packets'] == 0
    assert not any('unknown parameter' in child.output for child in live.children)


def test_sampler_falls_back_on_the_executor_if_rclpy_has_changed(live):
    """Only our own module is made to fail. rclpy is the real one."""
    script = (
        'import sys; from apjsc_ros.nodes import main\n'
        'from apjsc_ros.nodes.runtime import internals\n'
        'del internals.Taker.take\n'
        'sys.exit(main.sampler())'
    )
    arguments = ['-p', 'topic:=signal', '-p', 'tolerance:=1', '-r', f'__ns:={live.space}']
    child = live.run([sys.executable, '-c', script, '--ros-args', *arguments])
    live.feed(lambda: point(0))
    live.report('apjsc_sampler', 'signal', lambda report: report['samples'] > 10)
    assert 'using the executor' in child.output


@pytest.mark.parametrize('name', ['sampler', 'player'])
def test_with_no_ros_a_node_says_so(live, name):
    script = f'import sys; sys.modules["rclpy"] = None; from apjsc_ros.nodes.main import {name}'
    child = live.run([sys.executable, '-c', f'{script}; sys.exit({name}())'])
    assert child.process.wait(PATIENCE) == 2
    assert child.output.startswith(f'{name}_node: this needs ROS 2')
