"""A forecast evaluated at many instants at once."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import MAX_DEGREE, SETTLED, Forecast, widening_factor

TERMS = MAX_DEGREE + 1


class Trajectory:
    """The values of ``Forecast.at``, to within rounding, for the channels that are asked for."""

    def __init__(self, forecast: Forecast, channels: list[int], rotations: list[int]) -> None:
        grid, settling = forecast.grid, forecast.settling
        step = widening_factor(forecast.widening) / (1 << forecast.precision)
        terms = dict(zip(grid.moving, forecast.terms))
        rows = []  # by channel: the terms in plain time, and then those in settling time
        for channel in channels:
            entry, row = terms.get(channel, grid.base[channel]), [0.0] * (2 * TERMS)
            if isinstance(entry, float):
                row[0] = entry
            else:
                size, first = grid.units[channel] * step, TERMS * (channel in settling)
                row[first : first + len(entry)] = [term * size for term in entry]
                row[0] += grid.anchors[channel]
            rows.append(row)
        self.origin_ns = forecast.origin_ns
        self._weights, self._rotations = np.array(rows), rotations
        self._horizon_ns, self._per_ns = forecast.horizon_ns, 1 / (TICK << forecast.span)

    def at(self, ages_ns: Array) -> Array:
        """Return the values at these times after the origin, by channel and time."""
        powers = np.ones((2, TERMS, len(ages_ns)))
        powers[0, 1:] = spans = np.minimum(ages_ns, self._horizon_ns) * self._per_ns
        powers[1, 1:] = -SETTLED * np.expm1(-spans)
        values: Array = self._weights @ np.multiply.accumulate(powers, 1).reshape(2 * TERMS, -1)
        for start in self._rotations:
            parts = values[start : start + 4]
            parts /= np.sqrt(np.add.reduce(parts * parts)) + 1e-300
        return values
