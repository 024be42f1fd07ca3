"""A forecast evaluated at many instants at once."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import MAX_DEGREE, SETTLED, Forecast, widening_factor

_POWERS = np.arange(MAX_DEGREE + 1)


class Trajectory:
    """The values of ``Forecast.at``, to within rounding, for the channels that are asked for."""

    def __init__(self, forecast: Forecast, channels: list[int], rotations: list[int]) -> None:
        grid, settling = forecast.grid, forecast.settling
        step = widening_factor(forecast.widening) / (1 << forecast.precision)
        terms = dict(zip(grid.moving, forecast.terms))
        weights = np.zeros((2, len(_POWERS), len(channels)))
        for column, channel in enumerate(channels):
            entry = terms.get(channel, grid.base[channel])
            if isinstance(entry, float):
                weights[0, 0, column] = entry
            else:
                size = grid.units[channel] * step
                weights[int(channel in settling), : len(entry), column] = [e * size for e in entry]
                weights[0, 0, column] += grid.anchors[channel]
        self.origin_ns = forecast.origin_ns
        self._weights, self._rotations = weights.reshape(-1, len(channels)), rotations
        self._horizon_ns, self._per_ns = forecast.horizon_ns, 1 / (TICK << forecast.span)

    def at(self, ages_ns: Array) -> Array:
        """Return the values at these times after the origin, by time and channel."""
        clocks = np.empty((len(ages_ns), 2, 1))
        clocks[:, 0, 0] = spans = np.minimum(ages_ns, self._horizon_ns) * self._per_ns
        clocks[:, 1, 0] = -SETTLED * np.expm1(-spans)
        values: Array = (clocks**_POWERS).reshape(len(ages_ns), -1) @ self._weights
        for start in self._rotations:
            parts = values[:, start : start + 4]
            parts /= np.sqrt(np.einsum('tp,tp->t', parts, parts))[:, None] + 1e-300
        return values
