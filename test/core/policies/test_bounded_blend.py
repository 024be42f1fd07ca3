"""Blending the experts by their track records."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.policies.bounded.forecaster import LARGEST, Forecaster
from apjsc_ros.core.policies.bounded.scales import HORIZONS
from apjsc_ros.core.policies.bounded.timeline import Timeline
from apjsc_ros.core.policies.bounded.trials import Trials

STEP, SECOND = 10**6, 10**9
AHEAD = HORIZONS[:8]


def extend(timeline, rows):
    first = round(timeline.now) + 1
    timeline.extend([(first + n) * STEP for n in range(len(rows))], rows)


def path_after(values, every=10, slack=1):
    """Return the last path of a forecaster that has predicted after each few ``values``."""
    forecaster = Forecaster(Timeline(np.ones(1), 0, values[:1]), [0], ())
    for start in range(1, len(values), every):
        forecaster.train()
        extend(forecaster.timeline, values[start : start + every, None])
        forecaster.end_forecast(False, 0)
        path = forecaster.predict(SECOND, slack)
    return path.changes[:, 0]


def blend_after(predictions, speeds):
    """Return the blend of the same ``predictions``, once they have been tried on ramps."""
    count = len(speeds)
    timeline = Timeline(np.ones(count), 0, np.zeros(count))
    trials = Trials(timeline, count + 1, np.zeros(predictions.shape[2], np.float32))
    for start in range(0, 50, 10):
        trials.open(predictions, timeline.latest(1)[0], 1)
        extend(timeline, np.arange(start + 1, start + 11)[:, None] * speeds)
        trials.judge()
    return trials.blend(predictions.astype(np.float32))


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 20), st.floats(1e-3, LARGEST))
def test_a_blend_lies_among_the_experts(seed, channels, horizons, size):
    predictions = np.random.default_rng(seed).uniform(-size, size, (horizons, channels + 1, 9))
    blend = blend_after(predictions, np.zeros(channels))
    assert (predictions.min(2) - 1e-5 * size <= blend).all()
    assert (blend <= predictions.max(2) + 1e-5 * size).all()


def test_each_channel_follows_the_expert_that_was_right_on_it():
    predictions = AHEAD[:, None, None] * np.array([[0, 1, -1]] * 3)
    blend = blend_after(predictions, np.array([1, -1]))
    assert blend == pytest.approx(AHEAD[:, None] * [1, -1, 0], abs=0.01)


def test_each_horizon_follows_the_expert_that_was_right_at_it():
    near = AHEAD[:, None] <= 3
    misses = np.where(near == [True, False], 0, 5)[:, None].repeat(2, 1)
    assert abs(blend_after(misses, np.zeros(1))[[0, -1]]).max() < 0.01


def test_it_soon_tells_a_move_from_noise():
    noise = np.random.default_rng(0).normal(0, 0.25, 37)
    assert path_after(0.4 * np.arange(37), 12)[:8] == pytest.approx(0.4 * AHEAD, abs=0.2)
    assert abs(path_after(noise, 12)[:8] + noise[-1]).max() < 0.5


def test_neither_the_sign_nor_the_unit_of_a_signal_matters():
    values = 30 * np.sin(np.arange(61) / 17) + np.random.default_rng(0).normal(0, 0.05, 61)
    path = path_after(values)
    assert path_after(-values) == pytest.approx(-path, abs=1e-3)
    assert path_after(2 * values, slack=2)[:7] == pytest.approx(2 * path[:7], abs=0.5)
