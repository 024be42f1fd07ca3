"""A mistyped parameter is never silent."""

from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.cli.main import main
from apjsc_ros.launching.streams import read_setup
from apjsc_ros.nodes.doubts import MOST, find_doubts
from apjsc_ros.nodes.parameter_file import ParameterFile
from apjsc_ros.nodes.settings import PARAMETER_NAMES
from support.live import PATIENCE

ROOT = Path(__file__).parents[2]
GOOD = '/**:\n  ros__parameters:\n    streams: [/a/b]\n    a_b: {tolerance: 1, slot: ""}\n'


@pytest.fixture
def write(tmp_path):
    def write(line):
        (tmp_path / 'file.yaml').write_text(f'{GOOD}    {line}\n')
        return tmp_path / 'file.yaml'

    return write


@pytest.mark.parametrize(
    ('line', 'words'),
    [
        ('polcy: bounded', "'polcy'; did you mean 'policy'?"),
        ('MTU: 500', "'MTU'; did you mean 'mtu'?"),
        ('udp: {pear: "a:1"}', "'udp.pear'; did you mean 'udp.peer'?"),
        ('a_b.field: [x]', "'a_b.field'; did you mean 'a_b.fields'?"),
        ('a_b.mtu: 500', 'mtu belongs at the top level'),
        ('dive: {topic: /dive, tolerance: 1}', "'dive', which streams omits"),
        ('a_b.tolerance: 5', "'a_b.tolerance' is given twice"),
        ('policy:', "'policy' has no value"),
        ('wheelbase: 1', "unknown parameter 'wheelbase'"),
    ],
)
def test_each_kind_is_named_and_the_file_still_opens(write, line, words):
    warnings = []
    assert list(read_setup(write(line), warn=warnings.append).streams) == ['/a/b']
    (warning,) = set(warnings)
    assert words in warning


def test_what_is_meant_gets_no_warning(write):
    others = 'use_sim_time: true\n    rate: 5\n    qos_overrides./a.publisher.depth: 1'
    own = 'apjsc_sampler: {ros__parameters: {a_b.tolerance: 2, policy: Bounded, preset: x}}'
    relay = 'apjsc_relay: {ros__parameters: {preset: LTE}}'
    setup = read_setup(write(f'{others}\n{own}\n{relay}'), warn=pytest.fail)
    assert (setup.streams['/a/b'].policy, setup.channel.delay) == ('bounded', 0.04)
    for path in (*ROOT.glob('config/*.yaml'), *ROOT.glob('test/release/*/config/*.yaml')):
        read_setup(path, warn=pytest.fail)


@given(
    st.sampled_from(sorted(PARAMETER_NAMES)), st.integers(0, 30), st.sampled_from(['', 'q', '_'])
)
def test_any_slip_of_one_letter_is_reported(name, place, letter):
    place %= len(name)
    slip = name[:place] + letter + name[place + 1 :]
    assert bool(find_doubts({slip: 1}, sampler=True)) == (slip not in PARAMETER_NAMES)


def test_a_whole_stacks_names_do_not_hide_ours():
    doubts = find_doubts({f'zz{n}': 1 for n in range(99)} | {'polcy': 1}, sampler=True)
    assert len(doubts) == MOST + 1 and 'polcy' in doubts[0] and '90 more' in doubts[-1]


@given(st.text('a:=[]{}"\' 1,&*', max_size=12))
def test_any_rule_on_a_command_line_is_read(text):
    file = ParameterFile.from_arguments(['-p', 'b:=1', '--ros-args', '-p', f'a:={text}'])
    assert list(file.values_for('/node')) == ['a']


def test_a_command_warns_once_and_before_it_refuses(tmp_path, capsys):
    (table := tmp_path / 'log.csv').write_text('time,x\n0,0\n0.1,1\n')
    file = tmp_path / 'file.yaml'
    file.write_text('/**: {ros__parameters: {topic: table, tolerence: 1}}')
    assert main(['replay', str(table), '--params-file', str(file)]) == 2
    warning, error = capsys.readouterr().err.splitlines()
    assert "did you mean 'tolerance'?" in warning and 'tolerance is required' in error


def test_a_node_says_so_in_its_log_and_its_diagnostics(live, write, tmp_path):
    (empty := tmp_path / 'empty.yaml').write_text(f'{GOOD}    policy:\n')
    refused, running = (
        live.node(
            'sampler', {'polcy': 'x'}, {'__ns': live.space}, extra=['--params-file', str(file)]
        )
        for file in (empty, write('a_b.tolerance: 5'))
    )
    report = live.wait(lambda: live.reports.get(f'{live.space}/apjsc_sampler: parameters'))
    assert report['level'] == DiagnosticStatus.WARN
    for text in (report['message'], running.output):
        assert "did you mean 'policy'?" in text and "'a_b.tolerance' is given twice" in text
    assert refused.process.wait(PATIENCE) == 2 and "'policy' has no value" in refused.output


def test_the_settings_of_commands_are_known():
    sound = {'commands': '[goal]', 'goal.topic': 'a', 'goal.lifespan': 3, 'accept': 'goal'}
    sound |= {'services': ['/a/b'], 'a_b.call_timeout': 5}
    assert (
        find_doubts(sound, sampler=True) == find_doubts(sound, sampler=False, estimator=True) == []
    )
    wrong = {'goal.lifspan': 1, 'other.lifespan': 1, 'lifespan': 1}
    assert find_doubts(sound | wrong, sampler=False, estimator=True) == [
        "ignoring the settings of 'other', which commands omits",
        "ignoring the unknown parameter 'goal.lifspan'; did you mean 'goal.lifespan'?",
        "ignoring 'lifespan'; write it for one command, as NAME.lifespan",
    ]
