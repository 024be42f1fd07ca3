"""Each expert on the motion that it is there for, and the parts around them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.policies.bounded import curve, filters
from apjsc_ros.core.policies.bounded.allowance import Allowance
from apjsc_ros.core.policies.bounded.analogues import Analogues
from apjsc_ros.core.policies.bounded.arcs import Arcs
from apjsc_ros.core.policies.bounded.arrays import Recent
from apjsc_ros.core.policies.bounded.examples import Examples
from apjsc_ros.core.policies.bounded.path import Path
from apjsc_ros.core.policies.bounded.regression import Regression
from apjsc_ros.core.policies.bounded.scales import AGES, HORIZONS, SUMMARY
from apjsc_ros.core.policies.bounded.timeline import Timeline

STEP = 10_000_000
AHEAD = HORIZONS[:8]


def begin(signal):
    values = np.array(signal(0), float)
    return Timeline(np.ones(len(values)), 0, values)


def advance(timeline, signal, slots):
    numbers = range(int(timeline.now) + 1, int(timeline.now) + 1 + slots)
    timeline.extend([n * STEP for n in numbers], np.array([signal(n) for n in numbers], float))
    return timeline


def features(timeline):
    return (SUMMARY @ timeline.at(timeline.now - AGES)).T


def future(timeline, signal):
    return np.array([signal(timeline.now + h) for h in AHEAD]) - signal(timeline.now)


def misses(predictions, truth):
    """Each expert's largest error."""
    return abs(predictions - truth[..., None]).max((0, 1))


@pytest.mark.parametrize('batch', [1, 3, 8, 20])
def test_recent_keeps_the_newest_rows_in_order(batch):
    recent = Recent(8)
    for start in range(0, 60, batch):
        recent.extend(np.arange(start, start + batch))
        assert recent.rows.tolist() == list(range(start + batch))[-8:]


@pytest.mark.parametrize('stamps_are_true', [True, False])
def test_the_timeline_finds_the_axis_on_which_a_ramp_is_straight(stamps_are_true):
    slots = np.arange(301) + np.random.default_rng(0).uniform(0, 0.8, 301)
    values = (slots if stamps_are_true else np.arange(301.0))[:, None]
    stamps = (slots * STEP).astype(int).tolist()
    timeline = Timeline(np.ones(1), stamps[0], values[0])
    timeline.extend(stamps[1:], values[1:])
    assert np.diff(timeline.at(timeline.now - AGES)[:250, 0]) == pytest.approx(-1, rel=0.01)


def test_the_timeline_mends_its_past_once_motion_shows_that_stamps_are_true():
    gaps = np.random.default_rng(0).uniform(0.7, 1.3, 640)
    slots = np.concatenate(([0], gaps.cumsum()))
    stamps, values = (slots * STEP).astype(int).tolist(), np.maximum(slots - slots[600], 0)[:, None]
    timeline = Timeline(np.ones(1), stamps[0], values[0])
    timeline.extend(stamps[1:601], values[1:601])
    assert timeline.axis.counts
    for n in range(601, 641, 2):
        timeline.extend(stamps[n : n + 2], values[n : n + 2])
    speeds = np.diff(timeline.latest(35)[:, 0])
    assert speeds == pytest.approx(speeds[0], rel=1e-6)
    assert speeds[0] == pytest.approx(1, rel=0.2)


@given(
    st.lists(st.sampled_from([1, 1, 1, 1, 1, 2, 5]), min_size=1, max_size=60), st.integers(1, 30)
)
def test_the_latest_slots_are_the_same_with_and_without_interpolation(gaps, slots):
    numbers = np.cumsum(gaps)
    timeline = Timeline(np.ones(1), 0, np.zeros(1))
    timeline.extend((numbers * STEP).tolist(), np.sqrt(numbers)[:, None])
    assert timeline.latest(slots) == pytest.approx(timeline.at(timeline.now - AGES[:slots])[::-1])


def test_the_timeline_measures_bursts_and_leaves_room_for_a_dropout():
    numbers = np.array([n for n in range(1, 401) if not 200 <= n < 240])
    timeline = Timeline(np.ones(1), 0, np.zeros(1))
    timeline.extend((numbers // 4 * 4 * STEP + numbers % 4 * 1000).tolist(), numbers[:, None] * 1.0)
    assert (timeline.axis.burst, timeline.axis.burst_gap_ns) == (4, 1000)
    assert timeline.now == pytest.approx(400, abs=5)


def test_some_filter_follows_a_parabola():
    def parabola(n):
        return [0.05 * n * n]

    timeline = advance(begin(parabola), parabola, 500)
    predictions = filters.predict(features(timeline)[:-1], len(AHEAD))
    assert misses(predictions, future(timeline, parabola)).min() < 0.01


def test_arcs_follow_each_vector_round_its_own_circle():
    def circles(n):
        return [
            *(100 * f(n / 20) for f in (np.cos, np.sin)),
            *(9 * f(n / 6) for f in (np.cos, np.sin)),
        ]

    timeline = advance(begin(circles), circles, 50)
    arcs = Arcs([0, 1, 3, 4], rotations=[3])
    predictions = arcs.predict(timeline.latest(50)[:, :-1], len(AHEAD))
    assert misses(predictions, future(timeline, circles)).min() < 0.5


def test_regression_learns_a_vibration():
    def vibration(n):
        return [5 * np.sin(1.3 * n) + 3 * np.sin(0.4 * n)]

    timeline = begin(vibration)
    examples = Examples(timeline, 2)
    regression = Regression(examples, 2)
    for _ in range(20):
        advance(timeline, vibration, 40)
        examples.collect(5)
        regression.learn(len(AHEAD), 5)
    predictions = regression.predict(features(timeline)[None], len(AHEAD))[0, :, :-1]
    assert misses(predictions, future(timeline, vibration))[0] < 0.1


def test_analogues_foresee_the_edge_of_a_sawtooth():
    def sawtooth(n):
        return [n % 50]

    timeline = begin(sawtooth)
    examples = Examples(timeline, 2)
    analogues = Analogues(examples, 2)
    for _ in range(21):
        advance(timeline, sawtooth, 95)
        analogues.learn(examples.collect(5))
    _, followed = analogues.recall(features(timeline), len(AHEAD), 10)
    assert followed.min() < -40
    assert followed[:, :-1] == pytest.approx(future(timeline, sawtooth), abs=0.1)


def test_examples_have_the_features_that_a_prediction_would_have_had():
    def chirp(n):
        return [np.sin(n * n / 3000)]

    timeline = advance(begin(chirp), chirp, 600)
    examples = Examples(timeline, 2)
    assert examples.collect(16) > 10
    for position, found in zip(examples.positions.rows, examples.features.rows):
        assert found == pytest.approx((SUMMARY @ timeline.at(position - AGES)).T, abs=1e-9)


def fitted(path, bit_price=1e-3):
    slots = HORIZONS[:11]
    path = Path(STEP, slots, path(slots / 16)[:, None], 10)
    return curve.fit(path, 16 * STEP, 0, 0, 4, bit_price)[0]


def test_a_curve_gets_the_terms_that_its_path_needs():
    assert fitted(lambda u: 0 * u).terms(7.2, 4) == [7]
    assert fitted(lambda u: 300 * u - 80 * u * u).terms(7.2, 4) == [7, 300, -80]
    settling = fitted(lambda u: -200 * np.expm1(-u))
    assert (settling.settles, settling.terms(0, 4)) == (True, [0, 50])


@given(
    *(st.floats(*limits) for limits in ((12, 22), (0, 0.2), (-0.4, 0.4), (-300, 300), (-80, 80)))
)
def test_a_curve_follows_its_path_whatever_the_slot_and_the_stamps(span, start, late, speed, bend):
    slots = HORIZONS[:11] + late
    changes = speed * slots / span + bend * (slots / span) ** 2
    path = Path(STEP, slots, changes[:, None], 10)
    (chosen,) = curve.fit(path, round(span * STEP), round(start * STEP), 0, 4, 1e-4)
    times = (slots[:7] + start) / span
    clocks = -4 * np.expm1(-times) if chosen.settles else times
    assert np.polyval(chosen.terms(0, 4)[::-1], clocks) == pytest.approx(changes[:7], abs=2)


def test_dear_bits_cost_a_curve_its_small_terms():
    def path(u):
        return 300 * u + 3 * u * u

    assert [len(fitted(path, price).terms(0, 4)) for price in (1e-4, 0.05)] == [3, 2]


def test_a_curve_starts_within_a_unit_wherever_its_path_jumps():
    assert abs(fitted(lambda u: 30 + 0 * u).terms(0, 4)[0]) < 4


def test_the_allowance_trades_savings_for_detail():
    allowance = Allowance()
    for _ in range(100):
        allowance.spend(5, moving=1)
    precision, price = allowance.precision, allowance.bit_price
    for _ in range(100):
        allowance.spend(13, moving=1)
    assert (precision, allowance.precision) == (4, 1)
    assert allowance.bit_price > 30 * price
