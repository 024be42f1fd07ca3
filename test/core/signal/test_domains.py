"""Fields that mean what they say: angles, metres on the globe, percentages and counts."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError, Layout, Settings, simulate
from apjsc_ros.core.signal.domains import ZERO, Domains, Linearizer
from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.core.signal.units import FACTORS
from apjsc_ros.offline.simulation import Simulation

TIMES = np.arange(2000) / 100


@pytest.mark.parametrize('policy', ['bounded', 'apjsc'])
@pytest.mark.parametrize(
    ('low', 'turn'), [(-math.pi, math.tau), (0, math.tau), (0, 360), (-180, 360)]
)
def test_an_angle_wraps_at_no_cost_and_stays_in_its_range(policy, low, turn):
    unwrapped, tolerance = turn * (0.1 + TIMES / 3 + np.sin(TIMES) / 9), turn / 500
    run = simulate(TIMES, low + (unwrapped - low) % turn, tolerance, policy=policy, angles='0')
    plain = simulate(TIMES, unwrapped, tolerance, policy=policy)
    assert run.transmissions <= plain.transmissions + 10
    assert run.within_tolerance == pytest.approx(plain.within_tolerance, abs=0.04)
    assert low <= run.estimate[TIMES > 3].min() < run.estimate.max() <= low + turn


def test_a_relative_tolerance_is_kept_over_many_decades():
    growing = np.column_stack([1e-6 * 10 ** (TIMES / 2), -np.exp(3 * np.sin(TIMES)), 0 * TIMES])
    run = simulate(TIMES, growing, '10%', policy='bounded')
    assert np.all(abs(run.estimate - growing) <= 0.1 * abs(growing))
    assert (run.within_tolerance, run.transmissions < 100) == (1, True)


@given(st.floats(allow_nan=False))
def test_any_value_survives_the_logarithm(value):
    values, domains = [value], Domains(relative=(0,))
    Linearizer(domains).apply(values)
    domains.restore(values)
    assert values[0] == pytest.approx(value, rel=1e-12, abs=ZERO * 1e-12)


@pytest.mark.parametrize('tolerance', [0.3, 1, 50.7])
def test_counts_stay_whole_and_within_the_tolerance(tolerance):
    counts = np.round(900 * np.sin(TIMES))
    run = simulate(TIMES, counts, tolerance, policy='bounded', integers='0')
    assert np.all(run.estimate == np.round(run.estimate))
    assert abs(run.estimate - counts).max() == math.floor(tolerance)


@pytest.mark.parametrize('start', [0, 60, -80])
def test_metres_are_metres_at_every_latitude(start):
    layout, worst = Layout(('latitude', 'longitude', 'altitude')), np.zeros(3)
    simulation = Simulation(Settings(tolerance='50cm', policy='deadband'))
    for step in range(3000):
        north, east, up = np.clip(step - np.array([0, 1000, 2000]), 0, 1000)  # one at a time
        fix = [start + 2 * (step > 1500) + 1e-7 * north, 8 + 3e-7 * east, up / 100]
        metres = np.array([110_600, 111_300 * math.cos(math.radians(fix[0])), 1])
        error = np.subtract(simulation.step(Sample(step * 10**7, layout, fix)), fix)
        worst = np.maximum(worst, abs(error) * metres)
    assert np.all((worst > 0.42) & (worst <= 0.5))


def test_degrees_on_the_globe_are_doubted_only_when_absurd():
    layout = Layout(('latitude', 'longitude'))
    (doubt,) = Settings(tolerance=0.5).doubts(layout)
    assert '55.9 km' in doubt and '0.5m' in doubt
    assert (
        Settings(tolerance=5e-6).doubts(layout) == Settings(tolerance='0.5m').doubts(layout) == []
    )


@given(st.floats(1e-9, 1e9), st.sampled_from(sorted(FACTORS)), st.sampled_from(['', ' ']))
def test_a_tolerance_is_read_with_its_unit(number, unit, space):
    settings = Settings(tolerance=f'{number!r}{space}{unit}')
    expected = math.log1p(number / 100) if unit == '%' else number * FACTORS[unit]
    assert settings.tolerances(Layout(('x',))) == pytest.approx([expected])
    assert pickle.loads(pickle.dumps(settings)) == Settings(tolerance=repr(settings.tolerance[0]))
    assert (settings == Settings(tolerance=number)) == (not unit)


@pytest.mark.parametrize('text', ['m', '2 yards', '-1m', '0%', 'nanm', '1e99deg'])
def test_a_bad_tolerance_is_named(text):
    with pytest.raises(InputError, match='tolerance must be a positive number'):
        Settings(tolerance=text)


def test_an_angle_cannot_have_a_relative_tolerance():
    with pytest.raises(InputError, match='cannot be a percentage'):
        simulate([0], [[0, 0, 0, 1]], '1%', rotations=[0])
