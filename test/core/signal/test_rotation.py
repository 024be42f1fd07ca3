import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import simulate
from apjsc_ros.core.signal.rotation import angle
from apjsc_ros.core.signal.tolerance import Tolerance

TIMES = [index / 100 for index in range(1000)]
quaternions = st.lists(st.floats(-1, 1), min_size=4, max_size=4).filter(
    lambda parts: math.hypot(*parts) > 0.1
)


def yaw(turn):
    return [0, 0, math.sin(turn / 2), math.cos(turn / 2)]


@given(quaternions, st.floats(1e-9, 3.1), st.sampled_from([1, -1, 5]))
def test_angle_is_that_of_the_turn_between_whatever_the_sign_or_length(start, turn, scale):
    (x, y, z, w), (_, _, s, c) = start, yaw(turn)
    turned = [x * c + y * s, y * c - x * s, z * c + w * s, w * c - z * s]
    assert angle(start, [scale * part for part in turned]) == pytest.approx(turn, abs=1e-12)


@pytest.mark.parametrize('policy', ['apjsc', 'event', 'bounded'])
def test_sign_flips_cost_no_packet_and_the_output_has_unit_length(policy):
    smooth = [yaw(2 * time) for time in TIMES]
    flipping = [[-part for part in row] if i % 7 > 3 else row for i, row in enumerate(smooth)]
    plain, flipped = (
        simulate(TIMES, rows, 0.01, rotations=[0], policy=policy) for rows in (smooth, flipping)
    )
    assert flipped.transmissions == plain.transmissions < 100
    assert [math.hypot(*row) for row in flipped.estimate] == pytest.approx([1] * len(TIMES))


def test_all_zeros_passes_through():
    rows = [yaw(time) if 3 < time < 6 else [0, 0, 0, 0] for time in TIMES]
    run = simulate(TIMES, rows, 0.01, rotations=[0], policy='event')
    assert run.within_tolerance == 1
    assert run.estimate[[0, 299, 600, -1]].tolist() == [[0, 0, 0, 0]] * 4


def test_nan_matches_only_nan():
    errors = Tolerance([1] * 4).errors(
        [math.nan, math.nan, math.inf, 1], [math.nan, 0, math.inf, 3]
    )
    assert errors == [0, math.inf, 0, 2]
