"""The paper's policies beyond the paper's channel and its smooth signals."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import simulate
from apjsc_ros.core.policies.paper.erasure import expected_growth
from apjsc_ros.core.settings import PRESETS

TIMES = np.arange(3000) / 100
# A quick body whose stamps jitter by a millisecond, which acts as noise of a tenth of a tolerance.
STAMPS = TIMES + np.random.default_rng(0).uniform(-0.001, 0.001, len(TIMES))
FLIGHT = 4 * np.column_stack([np.sin(TIMES + 0.3 * np.sin(2 * TIMES)), np.cos(TIMES)])


@given(
    st.lists(st.floats(1, 50), min_size=1, max_size=6),
    st.floats(0.3, 1),
    st.floats(0, 20),
    st.floats(1, 20),
)
def test_c_allows_for_delay_and_for_retries_a_round_trip_apart(ages, success, delay, retry):
    series = sum(
        success * (1 - success) ** k * math.prod(age + delay + k * retry for age in ages)
        for k in range(300)
    )
    assert expected_growth(ages, success, delay, retry) == pytest.approx(series)


@pytest.mark.parametrize('policy', ['apjsc', 'episodic', 'event'])
def test_on_a_smooth_signal_allowing_for_delay_pays(policy):
    aware, agnostic = (
        simulate(TIMES, FLIGHT, 0.02, policy=policy, delay=0.04, channel_aware=each)
        for each in (True, False)
    )
    assert agnostic.transmissions < aware.transmissions < 2 * agnostic.transmissions
    assert aware.within_tolerance > agnostic.within_tolerance


@pytest.mark.parametrize('preset', PRESETS)
@pytest.mark.parametrize('policy', ['apjsc', 'episodic'])
def test_no_link_makes_it_flood(policy, preset):
    perfect = simulate(STAMPS, FLIGHT, 0.02, policy=policy).transmissions
    run = simulate(STAMPS, FLIGHT, 0.02, policy=policy, preset=preset)
    assert run.transmissions < 2 / (1 - PRESETS[preset][0]) * perfect


@pytest.mark.parametrize('order', [2, 3])
def test_episodic_is_not_trapped_by_noise(order):
    assert simulate(STAMPS, FLIGHT, 0.02, policy='episodic', order=order).transmissions < 500


@pytest.mark.parametrize('half_period', [0.13, 0.73, 3.1])
@pytest.mark.parametrize('order', [1, 3, 5])
@pytest.mark.parametrize('policy', ['apjsc', 'episodic', 'uniform'])
def test_a_step_is_not_overshot(policy, order, half_period):
    square = np.where(TIMES // half_period % 2, 1.0, -1.0)[:1500]
    run = simulate(TIMES[:1500], square, 0.02, policy=policy, order=order)
    # Steps that come as often as samples cannot be told from a curve, and end at the envelope.
    assert abs(run.estimate).max() < (1.05 if half_period > 3 else 3.5)
