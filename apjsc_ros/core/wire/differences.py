"""A forecast's levels and slopes, as differences from what an earlier one gives at its origin."""

import math

from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import SETTLED, Forecast, Terms, widening_factor

# Both ends have to round alike. This is near a half, and no tie that exp or pow could tip.
ROUNDING = math.pi / 6
LARGEST = 2**30  # steps; beyond this a float's last bits would matter, so nothing is expected


def shifted(forecast: Forecast, earlier: Forecast, sign: int) -> list[Terms]:
    """Return its terms, with those that ``earlier`` suggests added or taken away."""
    origin_ns, grid = forecast.origin_ns, forecast.grid
    time_ns = max(earlier.origin_ns, min(origin_ns, earlier.origin_ns + earlier.horizon_ns - TICK))
    here, next_tick = earlier.at(time_ns), earlier.at(time_ns + TICK)
    scale = (1 << forecast.precision) / widening_factor(forecast.widening)
    terms: list[Terms] = []
    for (channel, anchor, unit), entry in zip(grid.axes, forecast.terms):
        if not isinstance(entry, float):
            change = next_tick[channel] - here[channel]
            level = here[channel] - anchor + change * ((origin_ns - time_ns) // TICK)
            slope = change * (1 << forecast.span) / (SETTLED if channel in forecast.settling else 1)
            expected = _whole(level * scale / unit), _whole(slope * scale / unit)
            entry = [term + sign * each for term, each in zip(entry, expected)] + entry[2:]
        terms.append(entry)
    return terms


def _whole(steps: float) -> int:
    return math.floor(steps + ROUNDING) if abs(steps) < LARGEST else 0
