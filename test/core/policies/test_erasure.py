import math
import random
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.policies.paper.erasure import (
    attempts_to_deliver,
    compensation,
    expected_peak_growth,
)

ages = st.lists(st.floats(1, 500), min_size=1, max_size=6)
successes = st.floats(0.05, 1)
orders = st.integers(0, 5)


@given(ages, successes)
def test_c_equals_its_series(ages, success):
    series = sum(
        success * (1 - success) ** failures * math.prod((age + failures) / age for age in ages)
        for failures in range(1500)
    )
    assert compensation(ages, success) == pytest.approx(series, rel=1e-9)


@given(ages)
def test_c_is_one_on_a_perfect_link(ages):
    assert compensation(ages, 1.0) == 1


@given(ages, st.floats(0.05, 0.99))
def test_c_falls_towards_one_as_the_samples_age(ages, success):
    """The event policy relies on this to skip computing C."""
    assert compensation(ages, success) > compensation([age + 1 for age in ages], success) > 1


@given(st.integers(1, 500), st.integers(1, 100), orders)
def test_theorem_1_on_a_perfect_link(interval, length, order):
    expected = math.factorial(order + 1) * interval ** (order + 1)
    assert expected_peak_growth(interval, 1.0, length, order) == pytest.approx(expected)


@given(st.integers(1, 60), st.floats(0.1, 1), st.integers(1, 100), orders)
def test_theorem_1_rises_with_the_interval(interval, success, length, order):
    """The episodic policy relies on this to search."""
    shorter = expected_peak_growth(interval, success, length, order)
    assert expected_peak_growth(interval + 1, success, length, order) > shorter


def simulated_peak_growth(interval, success, length, order):
    """Play the channel slot by slot."""
    generator, peaks = random.Random(0), []
    delivered = [-interval * (j + 1) for j in range(order + 1)]
    for episode in range(1500):
        peak = 0
        for sample in range(episode * length, (episode + 1) * length):
            for slot in range(sample * interval, (sample + 1) * interval):
                if generator.random() < success:
                    peak = max(peak, math.prod(slot - earlier for earlier in delivered))
                    delivered = [sample * interval, *delivered[:order]]
                    break
        peaks.append(peak)
    return fmean(peaks)


@pytest.mark.parametrize(
    ('interval', 'success', 'length', 'order'),
    [(6, 0.75, 40, 3), (12, 0.5, 20, 3), (15, 0.5, 40, 5), (4, 0.9, 15, 1), (9, 0.5, 40, 0)],
)
def test_theorem_1_matches_monte_carlo(interval, success, length, order):
    simulated = simulated_peak_growth(interval, success, length, order)
    theorem = expected_peak_growth(interval, success, length, order)
    assert theorem == pytest.approx(simulated, rel=0.04)


@pytest.mark.parametrize(('interval', 'success'), [(1, 0.75), (2, 0.75), (2, 0.5), (4, 0.5)])
def test_theorem_1_is_a_little_low_where_samples_are_often_dropped(interval, success):
    simulated = simulated_peak_growth(interval, success, 40, 3)
    assert 1.05 < simulated / expected_peak_growth(interval, success, 40, 3) < 1.3


@given(successes)
def test_attempts_to_deliver_is_the_fewest_that_fail_once_in_a_thousand(success):
    attempts = attempts_to_deliver(success)
    assert (1 - success) ** attempts <= 0.001001
    assert (1 - success) ** (attempts - 1) > 0.000999
