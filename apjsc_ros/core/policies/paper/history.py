"""The samples that a divided-difference forecast is made from."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.policies.envelope import Envelope
from apjsc_ros.core.policies.jumps import is_held
from apjsc_ros.core.policies.paper.predictor import evaluate, fit
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import Forecast, Grid, span_for

PRECISION = 10  # rounding to a thousandth of the tolerance leaves the paper's method as it is
CLOSEST = 0.25  # of the usual interval; dividing by a smaller gap only amplifies noise
SPANS = 16  # the longest horizon; beyond it, the rounding of the coefficients would show


class Point(NamedTuple):
    stamp_ns: int
    values: Sequence[float]


class Curves(NamedTuple):
    """A polynomial for each of ``channels``, in (t - origin) / unit."""

    origin_ns: int
    unit_ns: float
    channels: Sequence[int]
    coefficients: list[list[float]]


class History:
    """The last N + 1 delivered samples, newest first.

    A sample counts as delivered until it is known to be lost, so nothing waits for an ACK.
    """

    def __init__(self, conditions: Conditions, order: int, form: str) -> None:
        self.points: list[Point] = []
        self._conditions, self._order, self._form = conditions, order, form
        self._kept = self.points  # the same, unless the newest only stands in for another
        self._before = self.points, self._kept
        self._curves: Curves | None = None  # through ``points``, if they have been fitted

    @property
    def full(self) -> bool:
        return len(self.points) > self._order

    def is_crowded(self, stamp_ns: int, interval_ns: float = 0) -> bool:
        """Say whether a sample comes too soon to show a slope, as in a burst of stamps."""
        closest = CLOSEST * max(interval_ns, self._conditions.slot_ns)
        return bool(self._kept) and stamp_ns - self._kept[0].stamp_ns < closest

    def add(self, stamp_ns: int, values: Sequence[float], crowded: bool) -> None:
        """Add a sample. A ``crowded`` one stands in for the newest, until the next comes."""
        point, kept = Point(stamp_ns, values), self._kept
        self._before, self._curves = (self.points, kept), None
        if crowded:
            self.points = [point, *kept[1:]]
        else:
            self.points = self._kept = [point, *kept[: self._order]]

    def refill(self, points: Iterable[Point]) -> None:
        """Start again from the first of ``points``, newest first, that are far enough apart."""
        closest = CLOSEST * self._conditions.slot_ns
        self.points = self._kept = []
        self._curves = None
        for point in points:
            if not self.points or self.points[-1].stamp_ns - point.stamp_ns >= closest:
                self.points.append(point)
            if self.full:
                break

    def shift(self, channel: int, step: float) -> None:
        """Move a channel's past by a step that it has just made, so that this is no slope."""

        def moved(point: Point) -> Point:
            values = list(point.values)
            values[channel] += step
            return Point(point.stamp_ns, values)

        self.points, self._kept = list(map(moved, self.points)), list(map(moved, self._kept))
        self._curves = None

    def drop_newest(self) -> None:
        (self.points, self._kept), self._curves = self._before, None

    def ages(self, stamp_ns: int) -> list[float]:
        """Return each sample's age in slots. Their product is the paper's Y."""
        slot = self._conditions.slot_ns
        return [(stamp_ns - point.stamp_ns) / slot for point in self.points]

    def predict(self, stamp_ns: int, moving: Sequence[int]) -> list[float]:
        """Return the prediction for ``stamp_ns``, neither rounded nor held."""
        curves = self._curves or self._fit(stamp_ns, self._conditions.slot_ns, moving)
        time = (stamp_ns - curves.origin_ns) / curves.unit_ns
        values = list(self.points[0].values)
        for channel, coefficients in zip(curves.channels, curves.coefficients):
            values[channel] = evaluate(coefficients, time)
        return values

    def misses(
        self, stamp_ns: int, values: Sequence[float], moving: Sequence[int]
    ) -> dict[int, float]:
        """Return by how many tolerances each channel is above its prediction, unless it is NaN."""
        predicted, limits = self.predict(stamp_ns, moving), self._conditions.tolerance.limits
        misses = {each: (values[each] - predicted[each]) / limits[each] for each in moving}
        return {channel: miss for channel, miss in misses.items() if abs(miss) < 1e100}

    def open_forecast(self, grid: Grid, envelope: Envelope, lasted_ns: float = 0) -> Forecast:
        """Return a forecast that lasts until it fails, as the one before did after ``lasted_ns``.

        It is trusted only as far ahead as its closest samples are apart. After a jump in the
        signal those are a slot apart, and the polynomial is steep.
        """
        now = self._conditions
        gaps = [new.stamp_ns - old.stamp_ns for new, old in zip(self.points, self.points[1:])]
        silence = now.heartbeat_ns + now.slot_ns
        needed = min(max(now.slot_ns, min(gaps, default=0)), silence)
        expected = min(2 * max(now.slot_ns, lasted_ns, *gaps), silence)
        return self.forecast(grid, envelope, needed, expected, silence + now.delay_ns)

    def forecast(
        self, grid: Grid, envelope: Envelope, needed_ns: float, expected_ns: float, wanted_ns: float
    ) -> Forecast:
        """Return the prediction as a forecast that is accurate for ``expected_ns``.

        It runs for ``needed_ns``, and on to ``wanted_ns`` as far as the envelope allows.
        """
        envelope.note(grid.moving, self.points[0].values, self._conditions.tolerance.limits)
        forecast = self._rounded(grid, max(expected_ns, wanted_ns / SPANS))
        envelope.extend(forecast, needed_ns, expected_ns, wanted_ns)
        if not forecast.horizon and not envelope.contains(forecast):
            # Even the least horizon of this span is too far. A shorter span can be held sooner.
            forecast = self._rounded(grid, needed_ns)
            envelope.extend(forecast, needed_ns, expected_ns, wanted_ns)
        return forecast

    def _rounded(self, grid: Grid, duration_ns: float) -> Forecast:
        origin_ns, span = grid.origin(self.points[0].stamp_ns), span_for(duration_ns)
        self._curves = self._fit(origin_ns, TICK << span, grid.moving)
        curves, widening = self._curves.coefficients, self._conditions.widening
        if is_held(self._conditions):
            curves = [[self.points[0].values[channel]] for channel in grid.moving]
        return Forecast.nearest(
            grid, origin_ns, curves, span=span, precision=PRECISION, widening=widening
        )

    def _fit(self, origin_ns: int, unit_ns: float, moving: Sequence[int]) -> Curves:
        times = [(point.stamp_ns - origin_ns) / unit_ns for point in self.points]
        curves = []
        for channel in moving:
            values = [point.values[channel] for point in self.points]
            if not math.isfinite(sum(values)):
                # Only this channel falls back, to the samples since its last NaN.
                bad = [index for index, value in enumerate(values) if not math.isfinite(value)]
                del values[max(1, min(bad, default=1)) :]
            curves.append(fit(times, values, self._form))
        return Curves(origin_ns, unit_ns, moving, curves)
