"""A forecast: all that the estimator needs to compute every channel for a while."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.signal.rotation import unit

MAX_SPAN = 31
MAX_HORIZON = 31
MAX_PRECISION = 15
MAX_WIDENING = 63
MAX_DEGREE = 7
LARGEST_TERM = 2**60
USUAL_HORIZON = 14  # 2.8 spans; the one that costs a single bit
SETTLED = 4  # where settling time ends; over 0 to 4, every power is rounded about as finely

_NONE: frozenset[int] = frozenset()

Terms = list[int] | float  # grid coefficients in rising powers, or one exact value


def widening_factor(widening: int) -> float:
    """The byte budget widens tolerances in steps of a quarter of an octave."""
    return float(2 ** (widening / 4))


def span_for(duration_ns: float) -> int:
    """Return the code of the shortest span that covers ``duration_ns``."""
    return min(MAX_SPAN, int(duration_ns // TICK).bit_length())


@cache
def spans_in(horizon: int) -> float:
    """Horizon is coded in quarters of an octave, from a quarter of a span."""
    return float(2 ** ((horizon - 8) / 4))


@dataclass(frozen=True)
class Grid:
    """What a run of forecasts has in common, and so leaves out.

    Attributes:
        epoch_ns: The time from which ticks are counted.
        base: Each channel's value at the epoch. A channel that is not moving keeps it.
        tolerances: Each channel's tolerance, which sets the size of its steps.
        moving: The channels that forecasts have terms for, in rising order.
        rotations: Where each quaternion starts.
        chained: Whether a forecast may be coded against an earlier one.
    """

    epoch_ns: int
    base: tuple[float, ...]
    tolerances: tuple[float, ...]
    moving: tuple[int, ...]
    rotations: tuple[int, ...]
    chained: bool = False

    @cached_property
    def units(self) -> list[float]:
        """How far each channel may be off, all at once, before a tolerance is broken.

        A quaternion turns by its whole angle when each of four parts is off by a quarter of it.
        """
        units = list(self.tolerances)
        for start in self.rotations:
            units[start : start + 4] = [angle / 4 for angle in units[start : start + 4]]
        return units

    @cached_property
    def anchors(self) -> list[float]:
        """What each channel's curves are added to: its base, or 0 if that is NaN or infinite."""
        return [value if math.isfinite(value) else 0.0 for value in self.base]

    @cached_property
    def axes(self) -> list[tuple[int, float, float]]:
        """Each moving channel, with its anchor and its unit."""
        return [(channel, self.anchors[channel], self.units[channel]) for channel in self.moving]

    def origin(self, stamp_ns: int) -> int:
        """Return the last tick's time at or before ``stamp_ns``."""
        return stamp_ns - (stamp_ns - self.epoch_ns) % TICK


class Forecast:
    """A polynomial for each moving channel in u = (t - origin) / span, held beyond its horizon.

    It is built from the integers on the wire, so sender and estimator compute the same values.
    The polynomial of a channel in ``settling`` is in 4 (1 - exp(-u)) instead, and so levels off.
    """

    __slots__ = (
        '_per_ns',
        '_step',
        'grid',
        'horizon',
        'horizon_ns',
        'origin_ns',
        'precision',
        'settling',
        'span',
        'terms',
        'widening',
    )

    def __init__(
        self,
        grid: Grid,
        origin_ns: int,
        terms: list[Terms],
        *,
        span: int = 0,
        horizon: int = USUAL_HORIZON,
        precision: int = 0,
        widening: int = 0,
        settling: Collection[int] = (),
    ) -> None:
        self.grid, self.origin_ns, self.terms = grid, origin_ns, terms
        self.settling = frozenset(settling) if settling else _NONE
        self.span, self.precision, self.widening = span, precision, widening
        self.set_horizon(horizon)
        self._per_ns = 1 / (TICK << span)
        self._step = (widening_factor(widening) if widening else 1) / (1 << precision)

    @classmethod
    def nearest(
        cls,
        grid: Grid,
        origin_ns: int,
        curves: Sequence[Sequence[float]],
        *,
        span: int,
        precision: int,
        widening: int,
    ) -> 'Forecast':
        """Round ``curves``, one list of coefficients in u for each moving channel, to the grid."""
        scale = (1 << precision) / widening_factor(widening)
        terms: list[Terms] = []
        for channel, curve in zip(grid.moving, curves):
            steps = scale / grid.units[channel]
            scaled = [coefficient * steps for coefficient in curve]
            scaled[0] = (curve[0] - grid.anchors[channel]) * steps
            if not sum(map(abs, scaled)) < LARGEST_TERM:
                terms.append(float(curve[0]))
                continue
            rounded = list(map(round, scaled))
            while len(rounded) > 1 and not rounded[-1]:
                rounded.pop()
            terms.append(rounded)
        return cls(grid, origin_ns, terms, span=span, precision=precision, widening=widening)

    @classmethod
    def exact(cls, grid: Grid, stamp_ns: int, values: Sequence[float], widening: int) -> 'Forecast':
        """Hold ``values`` to the last bit."""
        terms: list[Terms] = [float(values[channel]) for channel in grid.moving]
        return cls(grid, grid.origin(stamp_ns), terms, widening=widening)

    def holds(self, values: Sequence[float]) -> bool:
        """Say whether it gives exactly ``values`` at all times."""
        moves = any(not isinstance(entry, float) and len(entry) > 1 for entry in self.terms)
        still = Forecast.exact(self.grid, self.origin_ns, values, self.widening)
        resting = set(range(len(values))).difference(self.grid.moving)
        return (
            not moves
            and repr(self.at(self.origin_ns)) == repr(still.at(self.origin_ns))  # NaN equals NaN
            and all(repr(values[channel]) == repr(self.grid.base[channel]) for channel in resting)
        )

    def horizon_for(self, duration_ns: float) -> int:
        """Return the code of the shortest horizon that covers ``duration_ns``."""
        spans = max(duration_ns, 1) * self._per_ns
        return min(MAX_HORIZON, max(0, math.ceil(4 * math.log2(spans)) + 8))

    def set_horizon(self, horizon: int) -> None:
        self.horizon = horizon
        self.horizon_ns = int((TICK << self.span) * spans_in(horizon))

    def at(self, time_ns: int) -> list[float]:
        """Return every channel's value at a time on the sender's clock."""
        age = time_ns - self.origin_ns
        u = (self.horizon_ns if age > self.horizon_ns else age if age > 0 else 0) * self._per_ns
        settling, step, values = self.settling, self._step, list(self.grid.base)
        settled = -SETTLED * math.expm1(-u) if settling else 0.0
        for (channel, anchor, size), entry in zip(self.grid.axes, self.terms):
            if isinstance(entry, float):
                values[channel] = entry
                continue
            total, time = 0.0, settled if channel in settling else u
            for term in entry[::-1]:
                total = total * time + term
            values[channel] = anchor + total * (size * step)
        for start in self.grid.rotations:
            if (parts := unit(values[start : start + 4])) is not None:
                values[start : start + 4] = parts
        return values
