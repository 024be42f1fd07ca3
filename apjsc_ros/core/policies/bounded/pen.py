"""Drawing a predicted path as a forecast, on a stream's grid."""

import math
from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.policies.bounded import curve
from apjsc_ros.core.policies.bounded.allowance import Allowance
from apjsc_ros.core.policies.bounded.path import Path
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import (
    LARGEST_TERM,
    MAX_SPAN,
    Forecast,
    Grid,
    Terms,
    widening_factor,
)

SPAN = 1.7  # lifetimes; at this scale all terms need about the same step


class Pen:
    """Chooses the kinds of curve for the first path, and keeps them for those with its times."""

    def __init__(self, grid: Grid, channels: list[int], conditions: Conditions) -> None:
        self._grid, self._channels, self._widening = grid, channels, conditions.widening
        self._arrival_ns = conditions.delay_ns if conditions.link else 0
        self._fit: curve.Fit | None = None

    def suits(self, grid: Grid, widening: int) -> bool:
        return grid is self._grid and widening == self._widening

    def draw(
        self, stamp_ns: int, values: Sequence[float], path: Path, allowance: Allowance
    ) -> Forecast:
        """Return the forecast that follows ``path`` from the present values."""
        grid, precision = self._grid, allowance.precision
        unit = 1 << precision
        steps = unit / widening_factor(self._widening)  # in a unit before widening
        span = min(MAX_SPAN, max(0, round(math.log2(SPAN * path.lifetime_ns / TICK))))
        origin_ns, span_ns = grid.origin(stamp_ns), TICK << span
        start, changes = (stamp_ns - origin_ns) / span_ns, path.changes * steps
        if len(grid.moving) < len(self._channels):
            changes = changes[:, np.searchsorted(self._channels, grid.moving)]
        if self._fit is None:
            times = np.concatenate(([0], path.ahead_ns)) / span_ns + start
            lifetime, arrival = path.lifetime_ns / span_ns, self._arrival_ns / span_ns
            self._fit = curve.fit(times, changes, lifetime, unit, allowance.bit_price, arrival)
            curves = self._fit.curves
        else:
            curves = self._fit.follow(start, changes)

        terms: list[Terms] = []
        settling = []
        for channel, chosen in zip(grid.moving, curves):
            level = (values[channel] - grid.anchors[channel]) / grid.units[channel] * steps
            entry = chosen.terms(level, unit) if abs(level) < LARGEST_TERM else []
            if not entry or max(map(abs, entry)) >= LARGEST_TERM:
                terms.append(float(values[channel]))
                continue
            terms.append(entry)
            if chosen.settles and len(entry) > 1:
                settling.append(channel)
        return Forecast(
            grid,
            origin_ns,
            terms,
            span=span,
            precision=precision,
            widening=self._widening,
            settling=settling,
        )
