import math

import pytest

from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.signal.rotation import angle
from apjsc_ros.core.wire.forecast import Forecast, Grid, span_for

EPOCH = 1_700_000_000_000_000_000
SPAN = TICK << 10
GRID = Grid(EPOCH, (10.0, 20.0, 30.0), (0.5, 1.0, 2.0), (0, 2), ())


def test_terms_are_steps_from_the_base_in_rising_powers_of_the_span():
    forecast = Forecast(GRID, EPOCH, [[4, 8, -4], [2]], span=10, precision=2)
    assert forecast.at(EPOCH) == [10.5, 20.0, 31.0]
    assert forecast.at(EPOCH + SPAN // 2) == [10.875, 20.0, 31.0]


def test_widening_enlarges_the_steps():
    assert Forecast(GRID, EPOCH, [[1], [1]], widening=4).at(EPOCH) == [11.0, 20.0, 34.0]


def test_it_is_held_before_its_origin_and_beyond_its_horizon():
    forecast = Forecast(GRID, EPOCH, [[0, 2], [0]], span=10, horizon=12)
    assert forecast.horizon_ns == 2 * SPAN
    assert forecast.at(EPOCH - SPAN)[0] == 10.0
    assert forecast.at(EPOCH + 2 * SPAN)[0] == forecast.at(EPOCH + 900 * SPAN)[0] == 12.0


def test_only_a_settling_channel_levels_off():
    forecast = Forecast(GRID, EPOCH, [[0, 2], [0, 1]], span=10, horizon=28, settling=[2])
    assert forecast.at(EPOCH + SPAN) == pytest.approx([11, 20, 30 + 8 * (1 - 1 / math.e)])
    assert forecast.at(EPOCH + 32 * SPAN) == pytest.approx([42, 20, 38])


def test_nearest_rounds_to_steps_and_drops_empty_powers():
    curves = [[11.06, 0.99, 0.01], [30.0]]
    forecast = Forecast.nearest(GRID, EPOCH, curves, span=10, precision=2, widening=0)
    assert forecast.terms == [[8, 8], [0]]


@pytest.mark.parametrize('value', [math.inf, 1e300])
def test_nearest_carries_exactly_what_the_grid_cannot(value):
    curves = [[value, 1.0], [32.0]]
    forecast = Forecast.nearest(GRID, EPOCH, curves, span=10, precision=2, widening=0)
    assert forecast.at(EPOCH + SPAN) == [value, 20.0, 32.0]


def test_a_channel_that_was_nan_at_the_epoch_can_follow_a_curve():
    grid = Grid(EPOCH, (math.nan, math.nan), (1.0, 1.0), (0,), ())
    forecast = Forecast.nearest(grid, EPOCH, [[5.0, 2.0]], span=10, precision=0, widening=0)
    moving, resting = forecast.at(EPOCH + SPAN)
    assert moving == 7.0
    assert math.isnan(resting)


def test_a_unit_on_every_part_of_a_quaternion_is_its_tolerance():
    grid = Grid(EPOCH, (0.5, 0.5, 0.5, 0.5), (0.01,) * 4, (0, 1, 2, 3), (0,))
    parts = Forecast(grid, EPOCH, [[1], [-1], [1], [-1]]).at(EPOCH)
    assert math.hypot(*parts) == pytest.approx(1)
    assert angle(parts, grid.base) == pytest.approx(0.01, rel=1e-4)


@pytest.mark.parametrize('duration_ns', [1, TICK, 10**7, 10**9, 3600 * 10**9])
def test_span_and_horizon_cover_a_duration(duration_ns):
    forecast = Forecast(GRID, EPOCH, [[0], [0]], span=span_for(duration_ns))
    forecast.set_horizon(forecast.horizon_for(duration_ns))
    assert duration_ns <= forecast.horizon_ns < max(1.2 * duration_ns, TICK / 2)
