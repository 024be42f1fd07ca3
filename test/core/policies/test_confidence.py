"""``bounded`` over links that delay and lose, measured at the receiver on its own clock."""

import math
import random
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Layout, Settings, simulate
from apjsc_ros.core.policies.base import LinkModel
from apjsc_ros.core.policies.bounded.ahead.leads import stride_for
from apjsc_ros.core.policies.bounded.ahead.trajectory import Trajectory
from apjsc_ros.core.wire.forecast import Forecast, Grid
from support.rig import Rig, ns

RATE, SECONDS, WARM_UP = 50, 40, 10
TIMES = np.arange(RATE * SECONDS) / RATE
PATH = np.sin(2 * TIMES + 2 * np.sin(0.7 * TIMES)) + np.random.default_rng(0).normal(
    0, 3e-4, len(TIMES)
)


@cache
def outcome(preset, **settings):
    """Return the share kept after the warm-up, and the packets."""
    run = simulate(TIMES, PATH, 0.02, policy='bounded', preset=preset, seed=0, **settings)
    return np.mean(abs(run.estimate - PATH)[TIMES >= WARM_UP] <= 0.02), run.transmissions


@pytest.mark.parametrize('preset', ['wifi', 'lte', 'radio', 'half'])
def test_the_tolerance_is_kept_at_the_base(preset):
    share, packets = outcome(preset)
    assert share > 0.98 > 0.93 > outcome(preset, channel_aware=False)[0]
    assert packets < len(TIMES) / 2


@pytest.mark.parametrize(
    ('preset', 'confidence'), [('wifi', 0.7), ('lte', 0.8), ('radio', 0.95), ('half', 0.9)]
)
def test_sending_more_never_makes_it_worse(preset, confidence):
    higher = 1 - (1 - confidence) / 100  # on wifi, anything up to 0.98 comes at no cost
    (less, few), (more, many) = (outcome(preset, confidence=c) for c in (confidence, higher))
    assert many > few
    assert more > less - 0.005
    assert less > confidence - 0.03


def test_on_a_perfect_link_confidence_changes_nothing():
    assert outcome(None, confidence=0.5) == outcome(None, confidence=1) == outcome(None)
    assert outcome(None)[0] == 1


def test_without_channel_awareness_delay_costs_no_packet():
    assert outcome(None, delay=0.05, channel_aware=False)[1] <= 1.02 * outcome(None)[1]


def test_fades_cost_the_time_that_they_last_and_cause_no_flood():
    share, packets = outcome('lte', fade=0.5, loss=0.05)
    assert share > 0.85
    assert packets < 2 * outcome('lte')[1]


@pytest.mark.parametrize('roughness', [0.5, 2])
def test_a_signal_that_cannot_be_predicted_is_not_flooded(roughness):
    walk = np.random.default_rng(0).normal(0, roughness, len(TIMES)).cumsum()
    perfect = simulate(TIMES, walk, 1, policy='bounded')
    run = simulate(TIMES, walk, 1, policy='bounded', preset='lte')
    assert run.transmissions < min(3 * perfect.transmissions, 0.7 * len(TIMES))
    # No sender could keep less than the walk's own spread over the delay.
    assert 1 < run.error_bound_ratio / (2.58 * roughness * math.sqrt(2.5)) < 1.6


def test_the_budget_stays_a_hard_cap():
    rig = Rig(lambda t: [math.sin(5 * t)], RATE, {'max_bytes_per_second': 700}, policy='bounded')
    rig.over('radio').run(20)
    for start, _ in rig.sent:
        assert sum(len(p) + 28 for time, p in rig.sent if start <= time < start + 0.999) <= 700
    assert rig.estimate() is not None


@pytest.mark.parametrize('channels', [(), ('x',)])
def test_a_description_is_repeated_without_waiting(channels):
    rig, late = Rig(lambda t: [math.sin(t)], RATE).over('half'), 0
    modes = rig.sender.add_stream(
        '/mode', Layout(channels, held=('mode',)), Settings(tolerance=1, policy='bounded')
    )
    offer = rig.offer

    def both(now_ns):
        offer(now_ns)
        modes.update(now_ns, [0.0] * len(channels), (now_ns // ns(1),))

    rig.offer = both
    rig.run(10.14)
    for _ in range(30):
        late += rig.run(1).estimate('/mode').held != (int(rig.seconds),)
    assert late <= 1  # seven attempts fit in that time, where three round trips do


def test_slow_topics_are_repeated_between_their_inputs():
    def steps(t):
        return [random.Random(int(t)).random()]

    late = {}
    for timers in (True, False):
        rig = Rig(steps, rate=1, policy='bounded', heartbeat=5).over('half')
        rig.timers = timers
        late[timers] = 0
        for _ in range(60):
            rig.running, rig.step_ns = True, ns(0.8)
            rig.run(0.8)
            rig.running, rig.step_ns = False, ns(0.2)
            estimate = rig.run(0.2).estimate()
            late[timers] += not estimate or abs(estimate.age_ns) > ns(0.5)
    assert late[True] < late[False] / 4


def test_rotations_nan_and_a_channel_that_wakes():
    angles = np.sin(TIMES)
    zero, woken = np.zeros(len(TIMES)), 0.03 * (TIMES > 20)
    values = np.column_stack([zero, zero, np.sin(angles), np.cos(angles), woken, zero + np.nan])
    values[TIMES < 15, -1] = np.sin(TIMES[TIMES < 15])
    run = simulate(TIMES, values, 0.02, rotations=[0], policy='bounded', preset='lte')
    assert run.within_tolerance > 0.96
    assert run.sent[TIMES > 25].mean() < 0.1


@given(
    st.lists(st.lists(st.integers(-999, 999), min_size=1, max_size=6), min_size=5, max_size=5),
    st.sets(st.integers(0, 4)),
    st.lists(st.integers(0, 10**9), min_size=1, max_size=5),
)
def test_a_trajectory_is_its_forecast(terms, settling, ages):
    grid = Grid(0, (0.0, 0.0, 0.0, 9e9, 2.0, 7.0), (0.1,) * 6, (0, 1, 2, 3, 4), (0,))
    forecast = Forecast(grid, 0, terms, span=10, precision=3, widening=2, settling=list(settling))
    values = Trajectory(forecast, list(range(6)), [0]).at(np.array(ages, float)).T
    assert values == pytest.approx(np.array([forecast.at(age) for age in ages]), abs=1e-6)


@pytest.mark.parametrize(
    ('latency', 'spacing', 'inputs'),
    [(0, 0, 5), (0, 1e-6, 5), (0.01, 0, 20), (0.01, 0.001, 20), (0.03, 0.06, 30)],
)
def test_a_fast_topic_is_decided_on_less_often_as_the_cpu_or_the_link_lags(
    latency, spacing, inputs
):
    """A link that is found to have a high rate spaces packets by next to nothing."""
    link = LinkModel(0, [ns(0.001)], ns(latency), ns(0.002), ns(spacing))
    assert stride_for(link, slot_ns=ns(0.001), stride=0) == inputs
