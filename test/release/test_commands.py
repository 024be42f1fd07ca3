"""The released commands: their verbs, flags, defaults and JSON keys."""

import json
import re
import sys

import pytest

from apjsc_ros.cli.main import main
from support.robot_bag import write_robot

# Every flag that replay, compare and demo share.
SHARED = """
    --topic /log --time-column t --time-unit ms --fields x y --tolerance 0.05 0.1 --order 2
    --predictor taylor --success-probability 0.9 --channel-aware false --step-size 0.4
    --episode-length 10 --period 0.2 --heartbeat 0.25 --slot 0.02
    --loss 0 --burst 2 --delay 0.001 --jitter 0.001 --ack-loss 0.1 --seed 1 --json
    --delivery estimate --key none --confidence 0.9 --split-by none --fade 0 --feedback link
"""
COSTS = {'bytes', 'udp_bytes', 'dds_bytes'}
FIGURES = COSTS | {
    *('samples', 'duration', 'transmissions', 'delivered', 'feedback_packets', 'feedback_bytes'),
    *('max_error', 'rms_error', 'max_error_ratio', 'mean_peak_error', 'within_tolerance'),
    *('error_bound_ratio', 'cause'),
}
ABOUT = {'topic', 'type', 'counts', 'warnings'}
OF_A_STREAM = {
    *('topic', 'type', 'policy', 'parameters', 'channels', 'samples', 'transmissions', 'cause'),
    *('max_error', 'max_error_ratio', 'rms_error', 'within_tolerance', 'error_bound_ratio'),
    *('udp_bytes', 'bytes_per_second', 'throttle'),
}


@pytest.fixture
def help_of(capsys, monkeypatch):
    monkeypatch.setenv('COLUMNS', '1000')

    def read(verb):
        with pytest.raises(SystemExit, match=r'^0$'):
            main([verb, '--help'])
        return capsys.readouterr().out

    return read


@pytest.fixture
def report_of(table, capsys):
    def run(verb, *flags):
        assert main([verb, str(table), *SHARED.split(), *map(str, flags)]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_flags_and_their_defaults(release, help_of, stored):
    for verb, flags in stored(release, 'flags').items():
        offered = dict(re.findall(r'^  (?:-\w, )?(--[\w-]+)(.*(?:\n   .*)*)', help_of(verb), re.M))
        assert flags.keys() <= offered.keys(), verb
        for flag, default in flags.items():
            assert default is None or re.search(
                rf'Default: {re.escape(default)}\.(?!\d)', offered[flag]
            )


def test_version(capsys):
    with pytest.raises(SystemExit, match=r'^0$'):
        main(['--version'])
    assert re.search(r'\d+\.\d+', capsys.readouterr().out)


def test_demo_defaults_and_parts_of_the_paper(help_of):
    assert 'tolerance is 0.05 and loss 0.25' in help_of('demo')
    parts = {'theorem', 'chirp', 'table1', 'table2', 'table3'}
    assert parts <= set(re.findall(r'\w+', help_of('paper')))


@pytest.mark.parametrize(
    ('unit', 'seconds'), [('s', 980), ('ms', 0.98), ('us', 980e-6), ('ns', 980e-9)]
)
def test_time_units(report_of, unit, seconds):
    assert report_of('replay', '--time-unit', unit)['duration'] == pytest.approx(seconds)


def test_replay_keys_and_table(report_of, tmp_path):
    report = report_of('replay', '--policy', 'event', '--output', tmp_path / 'estimate.csv')
    assert report.keys() >= ABOUT | FIGURES | {'time_source'}
    assert (report['channels'], report['policy']) == (['x', 'y'], 'event')
    for baseline in ('everything', 'selected'):
        assert COSTS | {'packets'} <= report[baseline].keys()
    assert len((tmp_path / 'estimate.csv').read_text().splitlines()) == 1 + report['samples']


def test_compare_keys(report_of):
    report = report_of('compare', '--within', 0.9)
    assert report.keys() >= ABOUT
    assert report['within'] == 0.9
    assert 'bounded' in [policy['label'] for policy in report['policies']]
    assert report['policies'][0]['beaten'] is False
    for run in (report['policies'][0][name] for name in ('as_given', 'tuned')):
        assert FIGURES | {'achieved_error'} <= run.keys()
        assert {'topic', 'fields', 'tolerance', 'policy', 'order'} <= run['parameters'].keys()


def test_keys_of_a_plan_and_of_its_replay(releases, tmp_path, capsys):
    bag, reports = str(write_robot(tmp_path / 'robot', seconds=1)), []
    file = str(releases / 'v2/config/apjsc_plan.yaml')
    for words in (['plan', bag], ['replay', bag, '--params-file', file]):
        assert main([*words, '--json']) == 0
        reports.append(json.loads(capsys.readouterr().out))
    for report in reports:
        assert report.keys() >= ABOUT | FIGURES | {'bytes_per_second', 'everything', 'selected'}
        streams = {stream['topic']: stream for stream in report['streams']}
        assert streams.keys() >= {'/description', '/gyro', '/joints', '/mode', '/plan'}
        assert streams['/gyro'].keys() >= OF_A_STREAM
        assert streams['/gyro']['throttle'].keys() >= {'rate', 'within_tolerance'}
    assert reports[0]['left_out'][0].keys() >= {'topic', 'reason'}


def test_demo_keys(live, table, tmp_path):
    flags = [*SHARED.split(), '--policy', 'event', '--duration', '1', '--plot', tmp_path / 'a.svg']
    child = live.run([sys.executable, '-m', 'apjsc_ros', 'demo', table, *flags])
    live.wait(lambda: child.process.poll() is not None)
    assert child.process.returncode == 0, child.output
    report, _ = json.JSONDecoder().raw_decode(child.output[child.output.index('{') :])
    assert report.keys() >= {
        *('samples', 'transmissions', 'delivered', 'bytes', 'estimates'),
        *('max_error', 'rms_error', 'within_tolerance'),
    }
