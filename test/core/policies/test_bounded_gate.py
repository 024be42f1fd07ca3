"""The gate that blends the experts, with the weights that are shipped, and its shortcut."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.policies.bounded import gate
from apjsc_ros.core.policies.bounded.experts import EXPERTS
from apjsc_ros.core.policies.bounded.forecaster import INPUTS, Forecaster
from apjsc_ros.core.policies.bounded.scales import HORIZONS
from apjsc_ros.core.policies.bounded.timeline import Timeline
from apjsc_ros.core.policies.bounded.trials import RECORDS, Trials

STEP, SECOND = 10**6, 10**9


def forecaster_after(values, every=10, slack=1):
    """Return a forecaster that has predicted after each few ``values``, and its last path."""
    values = np.array(values, float).reshape(len(values), -1)
    channels = values.shape[1]
    forecaster = Forecaster(Timeline(np.ones(channels), 0, values[0]), range(channels), ())
    for start in range(1, len(values), every):
        forecaster.train(hurried=True)
        extend(forecaster, values[start : start + every])
        forecaster.end_forecast(False, 0)
        path = forecaster.predict(SECOND, slack)
    return forecaster, path


def extend(forecaster, rows):
    first = round(forecaster.timeline.now) + 1
    forecaster.timeline.extend([(first + n) * STEP for n in range(len(rows))], rows)


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 20), st.floats(0, 10))
def test_a_blend_lies_among_the_experts_whatever_it_is_told(seed, channels, horizons, decades):
    def drawn(*shape):
        return chance.normal(0, 3, shape).astype(np.float32)

    chance = np.random.default_rng(seed)
    predictions = drawn(horizons, channels, EXPERTS) * 10**decades
    case = gate.Case(drawn(channels, INPUTS), drawn(channels, RECORDS, EXPERTS), predictions)
    changes = gate.trained().blend(case).changes
    rounding = 1e-5 * abs(predictions).max()
    assert (predictions.min(2) - rounding <= changes).all()
    assert (changes <= predictions.max(2) + rounding).all()


def test_records_tell_which_expert_was_right_on_each_channel():
    timeline, situation = Timeline(np.ones(2), 0, np.zeros(2)), np.zeros((3, 1), np.float32)
    trials = Trials(timeline, channels=3, experts=3, traits=1)
    predictions = (HORIZONS[:8, None, None] * np.array([[0, 1, -1]] * 3)).astype(np.float32)
    for start in range(0, 50, 10):
        trials.open(situation, predictions, np.ones(3))
        slots = np.arange(start + 1, start + 11)
        timeline.extend((slots * STEP).tolist(), np.column_stack((slots, -slots)))
        trials.judge(5)
    assert trials.records(situation).argmax(2).tolist() == [[n] * RECORDS for n in (1, 2, 0)]


def test_it_moves_or_holds_from_the_first_forecast():
    noise = np.random.default_rng(0).normal(0, 0.25, 13)
    _, moving = forecaster_after(0.4 * np.arange(13), every=12)
    _, resting = forecaster_after(noise, every=12)
    assert moving.changes[:8, 0] == pytest.approx(0.4 * HORIZONS[:8], abs=0.7)
    assert abs(resting.changes[:8] + noise[-1]).max() < 0.5


def test_neither_the_sign_nor_the_unit_of_a_signal_matters():
    slots = np.arange(61)
    values = 30 * np.sin(slots / 17) + np.random.default_rng(0).normal(0, 0.05, len(slots))
    path, mirrored = (forecaster_after(sign * values)[1] for sign in (1, -1))
    widened = forecaster_after(2 * values, slack=2)[1]
    assert mirrored.changes == pytest.approx(-path.changes, abs=1e-3)
    assert widened.changes[:7] == pytest.approx(2 * path.changes[:7], abs=0.5)


def test_a_shortcut_is_not_used_where_one_blend_says_nothing_of_the_next():
    steps = 20 * np.random.default_rng(0).normal(0, 1, 201).cumsum().cumsum()
    forecaster, _ = forecaster_after(steps, every=2)
    forecaster.train(hurried=True)
    assert forecaster.predict_quickly() is None


def test_a_shortcut_follows_the_input_that_has_come_since():
    values = 40 * np.sin(np.arange(1040) / 30)[:, None]
    forecaster, _ = forecaster_after(values[:1001], every=20)
    assert forecaster.predict_quickly() is None
    forecaster.train(hurried=True)
    extend(forecaster, values[1001:1021])
    truth = values[1020 + HORIZONS[:8].astype(int)] - values[1020]
    assert forecaster.predict_quickly().changes[:8] == pytest.approx(truth, abs=0.5)
