"""Drawing a predicted path as a forecast, on a stream's grid."""

import math
from collections.abc import Sequence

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


def draw(
    grid: Grid,
    stamp_ns: int,
    values: Sequence[float],
    path: Path,
    allowance: Allowance,
    conditions: Conditions,
) -> Forecast:
    """Return the forecast that follows ``path``, which has the moving channels, from ``values``."""
    precision, widening = allowance.precision, conditions.widening
    unit = 1 << precision
    steps = unit / widening_factor(widening)  # in a unit before widening
    span = min(MAX_SPAN, max(0, round(math.log2(SPAN * path.lifetime * path.slot_ns / TICK))))
    origin_ns, span_ns = grid.origin(stamp_ns), TICK << span
    arrival_ns = conditions.delay_ns if conditions.link else 0
    curves = curve.fit(
        path._replace(changes=path.changes * steps),
        span_ns,
        stamp_ns - origin_ns,
        arrival_ns,
        unit,
        allowance.bit_price,
    )

    terms: list[Terms] = []
    settling = []
    for (channel, anchor, size), chosen in zip(grid.axes, curves):
        level = (values[channel] - anchor) / size * steps
        entry = chosen.terms(level, unit) if abs(level) < LARGEST_TERM else []
        if not entry or max(map(abs, entry)) >= LARGEST_TERM:
            terms.append(float(values[channel]))
            continue
        terms.append(entry)
        if chosen.settles and len(entry) > 1:
            settling.append(channel)
    return Forecast(
        grid, origin_ns, terms, span=span, precision=precision, widening=widening, settling=settling
    )
