"""The error between inputs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import simulate
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.offline.between import FRAME, Viewer

TIMES = np.arange(100) / 5
STEPS = TIMES // 4


def error_of(shown, before, after, rotations=()):
    tally = ErrorTally()
    viewer = Viewer(lambda _: shown, tally)
    viewer.follow(0, FRAME)
    viewer.look(FRAME)
    viewer.judge(Tolerance([1] * len(before), rotations), before, after)
    return tally.largest if tally.within or tally.largest else math.inf


@given(*[st.floats(-1e6, 1e6)] * 3)
def test_it_is_the_distance_from_the_range_of_the_two_inputs(shown, before, after):
    distance = max(0, min(before, after) - shown, shown - max(before, after))
    assert error_of([shown], [before], [after]) == distance


def test_nan_is_right_only_beside_nan():
    nan = math.nan
    assert error_of([nan, nan, 1, 1], [nan, 1, nan, 1], [1, nan, 1, nan]) == 0
    assert error_of([nan], [0], [1]) == error_of([0], [nan], [nan]) == math.inf


def test_a_rotation_is_measured_by_its_angle_whatever_its_sign():
    def turned(angle, scale):
        return [0, 0, scale * math.sin(angle / 2), scale * math.cos(angle / 2)]

    around = turned(0.2, 2), turned(0.4, -1)
    assert error_of(turned(0.3, -1), *around, [0]) == pytest.approx(0, abs=1e-9)
    assert error_of(turned(0.7, 1), *around, [0]) == pytest.approx(0.3)


def test_it_shows_a_flight_past_a_jump_that_the_inputs_do_not():
    event, bounded = (simulate(TIMES, STEPS, 0.02, policy=each) for each in ('event', 'bounded'))
    assert event.within_tolerance == bounded.within_tolerance == 1
    assert event.max_error_between > 0.5 and event.within_tolerance_between < 0.95
    assert bounded.max_error_between_ratio < 1 and bounded.within_tolerance_between == 1


def test_an_estimate_that_has_timed_out_is_outside():
    run = simulate([0, 2, 4, 12], [1] * 4, 0.02, policy='bounded', slot=2)
    assert run.within_tolerance == 1 > run.within_tolerance_between
