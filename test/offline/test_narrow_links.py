"""A bottleneck and a trace in the offline commands."""

import json

import numpy as np
import pytest

from apjsc_ros import simulate
from apjsc_ros.cli.main import main
from apjsc_ros.launching.streams import read_setup

TIMES = np.arange(0, 4, 0.02)
STREAM = 'topic: /table, tolerance: 0.01, policy: deadband'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt('log.csv', np.c_[TIMES, np.sin(TIMES)], '%g', ',', header='time,x', comments='')
    (tmp_path / 'trace.csv').write_text('time,round_trip\n0,1\n0.5,1\n')

    def run(verb, *words):
        assert main([verb, 'log.csv', '--json', *words]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ('flags', 'settings'),
    [
        (['--link-rate', '200', '--link-queue', '90'], {'rate': 200, 'queue': 90}),
        (['--trace', 'trace.csv'], {'trace': 'trace.csv'}),
    ],
)
def test_replay_and_simulate_meet_the_same_link(run, flags, settings):
    report = run('replay', '--tolerance', '0.01', '--policy', 'deadband', *flags)
    result = simulate(TIMES, np.sin(TIMES), 0.01, policy='deadband', **settings)
    assert report['delivered'] < report['transmissions'] and report['within_tolerance'] < 0.5
    assert result.delivered < result.transmissions and result.within_tolerance < 0.5


@pytest.mark.parametrize(
    ('shared', 'own', 'rate'),
    [('rate: 20', '', 0), ('rate: 20, link_rate: 300', '', 300), ('rate: 20', 'rate: 400', 400)],
)
def test_a_rate_for_all_nodes_is_no_bottleneck(run, tmp_path, shared, own, rate):
    file = tmp_path / 'file.yaml'
    sections = {'apjsc_relay': own, '/**': f'{STREAM}, {shared}'}
    file.write_text(''.join(f'{k}: {{ros__parameters: {{{v}}}}}\n' for k, v in sections.items()))
    assert read_setup(file).channel.rate == rate
    assert (run('replay', '--params-file', 'file.yaml')['within_tolerance'] == 1) == (not rate)
    assert run('replay', '--params-file', 'file.yaml', '--link-rate', '0')['within_tolerance'] == 1


def test_a_plan_keeps_its_link_for_replay_and_not_for_the_sampler(run, tmp_path):
    link = ['--link-rate', '5000', '--link-queue', '900', '--trace', 'trace.csv']
    run('plan', *link, '--output', 'plan.yaml')
    setup = read_setup(tmp_path / 'plan.yaml')
    channel = setup.channel
    assert (channel.rate, channel.queue, channel.trace) == (5000, 900, str(tmp_path / 'trace.csv'))
    assert not setup.sampler.max_bytes_per_second and 'rate' not in setup.values
