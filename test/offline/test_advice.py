"""``replay`` and ``compare`` explain themselves."""

import json
import math
import random
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros import Layout
from apjsc_ros.cli.main import main
from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.offline.survey import survey
from apjsc_ros.offline.tolerances import round_up
from support.robot_bag import write_robot


@pytest.fixture
def table(tmp_path):
    noise = random.Random(1).gauss
    rows = ''.join(f'{n / 100},{math.sin(n / 100)},{noise(0, 0.1)}\n' for n in range(300))
    (tmp_path / 'log.csv').write_text('time,calm,noisy\n' + rows)
    return str(tmp_path / 'log.csv')


@pytest.mark.parametrize('verb', ['replay', 'compare'])
def test_without_a_tolerance_the_fields_are_listed_with_flags_that_work(verb, table, capsys):
    assert main([verb, table]) == 2
    out, error = capsys.readouterr()
    assert [line.split()[0] for line in out.strip().splitlines()[2:]] == ['calm', 'noisy']
    assert main(['replay', table, '--json', *shlex.split(error.partition('; try ')[2])]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report['within_tolerance'] == 1 and report['transmissions'] < 40


def test_a_poor_run_names_the_field_to_blame_and_what_to_try(table, capsys):
    assert main(['replay', '--tolerance', '0.02', table]) == 0
    out = capsys.readouterr().out
    assert 'Most packets for  noisy (' in out
    assert '--policy bounded' in out and 'a tolerance of 0.5 on noisy' in out
    assert (
        main(['replay', '--policy', 'bounded', '--tolerance', '1', '--fields', 'calm', table]) == 0
    )
    assert 'Try' not in capsys.readouterr().out


def test_a_repeated_topic_is_not_dropped_in_silence(tmp_path, capsys):
    bag = write_robot(tmp_path / 'bag', 1)
    assert (
        main(['replay', str(bag), '--topic', '/gyro', '--topic', '/pose', '--tolerance', '1']) == 0
    )
    assert 'only the last --topic, /pose' in capsys.readouterr().err


@pytest.mark.parametrize('verb', ['plan', 'replay', 'compare'])
def test_a_missing_recording_is_named(verb, capsys):
    assert main([verb]) == 2
    assert 'RECORDING' in capsys.readouterr().err


def test_help_starts_with_an_example_and_compare_takes_the_flags_of_replay(capsys):
    flags = {}
    for verb in ('replay', 'compare'):
        with pytest.raises(SystemExit):
            main([verb, '--help'])
        text = capsys.readouterr().out
        assert text.startswith(f'usage: apjsc {verb} flight.mcap --topic')
        assert text.index("the paper's policies:") > text.index('output:') > text.index('link:')
        flags[verb] = {line.split()[0] for line in text.splitlines() if line.startswith('  --')}
    assert flags['compare'] - flags['replay'] == {'--within'} and flags['replay'] < flags['compare']


@settings(max_examples=15)
@given(st.floats(1e-6, 1e3), st.floats(-1e3, 1e3), st.integers(0, 99))
def test_noise_is_measured_whatever_the_signal_does_slowly(deviation, slope, seed):
    noise, layout = random.Random(seed).gauss, Layout(('x',))
    values = [slope * (n + n * n / 99) + 1e6 * (n > 500) + noise(0, deviation) for n in range(1500)]
    (field,) = survey(Sample(n, layout, [x]) for n, x in enumerate(values)).fields
    assert field.noise == pytest.approx(deviation, rel=0.25)
    assert (field.low, field.high) == (min(values), max(values))


@given(st.floats(1e-29, 1e29))
def test_rounding_up_adds_two_thirds_at_most(value):
    assert value * (1 - 1e-9) <= round_up(value) <= 1.67 * value
