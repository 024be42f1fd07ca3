import subprocess
import sys

import numpy as np
import pytest

from apjsc_ros import InputError, simulate
from apjsc_ros.sources.signals import chirp

TIMES = np.arange(500) / 100
WAVE = np.sin(2 * TIMES)


def test_figures_agree_with_the_estimate():
    run = simulate(TIMES, WAVE, 0.01)
    errors = np.abs(run.estimate - WAVE)
    assert run.max_error == errors.max()
    assert run.within_tolerance == np.mean(errors <= 0.01) < 1
    assert run.rms_error == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert (run.samples, run.duration) == (500, 4.99)


def test_each_column_has_its_own_tolerance():
    table = np.column_stack([WAVE] * 12)
    run = simulate(TIMES, table, [1] * 11 + [0.001], policy='event')
    assert run.transmissions == simulate(TIMES, WAVE, 0.001, policy='event').transmissions


def test_datetimes_and_epoch_seconds_are_times():
    dates = np.datetime64('2024-01-01') + (TIMES * 1000).round().astype('timedelta64[ms]')
    expected = simulate(TIMES, WAVE, 0.01).transmissions
    assert simulate(dates, WAVE, 0.01).transmissions == expected
    assert simulate(TIMES + 1.7e9, WAVE, 0.01).transmissions == pytest.approx(expected, abs=2)


def test_nothing_delivered_is_all_outside():
    run = simulate(TIMES, WAVE, 0.01, loss=1)
    assert (run.delivered, run.within_tolerance) == (0, 0)
    assert np.isnan(run.estimate).all()


@pytest.mark.parametrize(
    ('arguments', 'settings', 'words'),
    [
        (([0, 1, 1], [0, 0, 0], 1), {}, r'times\[2\] is 1'),
        (([0, np.nan], [0, 0], 1), {}, r'times\[1\] is nan'),
        (([0, 1e18], [0, 0], 1), {}, 'must be in seconds'),
        (([], [], 1), {}, 'at least one time'),
        (([0, 1], [0], 1), {}, 'a row for each of 2 times'),
        (([0, 1], ['a', 'b'], 1), {}, 'real numbers'),
        (([0, 1], [0, 0], [1, 2]), {}, 'one number or 1'),
        (([0, 1], [0, 0], 1), {'polcy': 'event'}, "did you mean 'policy'"),
    ],
)
def test_bad_input_is_named(arguments, settings, words):
    with pytest.raises(InputError, match=words):
        simulate(*arguments, **settings)


def test_api_needs_nothing_but_numpy():
    script = (
        'import sys, apjsc_ros; apjsc_ros.simulate([0, 1], [0, 1], 1, policy="bounded");'
        'print({"rclpy", "rosbags", "mcap", "matplotlib", "rich", "scipy"} & set(sys.modules))'
    )
    assert subprocess.check_output([sys.executable, '-c', script], timeout=60) == b'set()\n'


def test_the_chirp_at_500_hz_over_a_lossy_link_needs_under_a_fifth_of_its_samples():
    times = np.arange(0, 20, 0.002)
    values = [chirp(time) for time in times]
    runs = [simulate(times, values, 0.05, loss=0.25, seed=seed) for seed in range(3)]
    assert np.mean([run.transmissions / run.samples for run in runs]) < 1 / 5
