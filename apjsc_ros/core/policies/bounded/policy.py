"""The policy itself: when to send, and the steps from the input to a forecast."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from apjsc_ros.core.policies.base import Candidate, Conditions, Watching
from apjsc_ros.core.policies.bounded import curve
from apjsc_ros.core.policies.bounded.ahead.scheduler import Scheduler
from apjsc_ros.core.policies.bounded.allowance import LEAST_DETAIL, LINK_DETAIL, Allowance
from apjsc_ros.core.policies.bounded.forecaster import Forecaster, Path
from apjsc_ros.core.policies.bounded.scales import HORIZONS
from apjsc_ros.core.policies.bounded.timeline import Timeline
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.forecast import (
    LARGEST_TERM,
    MAX_SPAN,
    USUAL_HORIZON,
    Forecast,
    Grid,
    Terms,
    widening_factor,
)

SPAN = 1.7  # lifetimes; at this scale all terms need about the same step
LEAST_HORIZON = 8  # one span, so that even a trend out of the known range gets its lifetime
LEAD = 0.7  # of the delay, by which a forecast is made for a later time


class Bounded(Watching):
    """Sends when the estimate is about to leave the tolerance, and learns to make that rare.

    On a perfect link that is when it does leave it. On any other, the Scheduler looks ahead.
    Most inputs are only stored and checked. The work is done around each forecast.
    """

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        self._inputs: deque[tuple[int, Sequence[float]]] = deque(maxlen=int(HORIZONS[-1]))
        self._unread = 0
        self._channels: list[int] = []  # all that have ever moved
        self._forecaster: Forecaster | None = None
        self._allowance = Allowance()
        self._scheduler: Scheduler | None = None

    def observe(self, stamp_ns: int, values: Sequence[float]) -> None:
        # Training is slow, so it waits for the input after a packet rather than hold it up.
        if not self._unread and self._forecaster is not None:
            self._forecaster.train()
        self._inputs.append((stamp_ns, values))
        self._unread += 1

    @property
    def anticipates(self) -> bool:
        return self._scheduler is not None and self.conditions.link is not None

    def copies_due(
        self,
        stamp_ns: int,
        values: Sequence[float],
        forecast: Forecast,
        candidates: Callable[[], list[Candidate]],
    ) -> int:
        assert self._scheduler is not None
        return self._scheduler.copies_due(stamp_ns, values, forecast, candidates)

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        now = self.conditions
        self._allowance.least_detail = LINK_DETAIL if now.link else LEAST_DETAIL
        if grid.moving:
            forecaster = self._catch_up(grid)
            lead = LEAD * now.link.usual_delay_ns / now.slot_ns if now.link else 0.0
            forecaster.end_forecast(self._scheduler.is_repeat if self._scheduler else lost, lead)
            longest_ns = now.heartbeat_ns + now.slot_ns + now.delay_ns
            path = forecaster.predict(longest_ns, widening_factor(now.widening))
            forecast = self._draw(stamp_ns, values, grid, path)
            self.envelope.note(grid.moving, values, now.tolerance.limits)
            self._limit_horizon(forecast, stamp_ns, min(longest_ns, path.ahead_ns[-1]))
        else:
            forecast = Forecast.exact(grid, stamp_ns, values, now.widening)
        self._allowance.spend(len(coding.encode(forecast)), grid)
        self._schedule(forecast, stamp_ns, values)
        return forecast

    def _schedule(self, forecast: Forecast, stamp_ns: int, values: Sequence[float]) -> None:
        now = self.conditions
        if now.link is None or now.slot_ns == 1:
            self._scheduler = None
            return
        channels = set(self._channels)
        for start in forecast.grid.rotations:
            if not channels.isdisjoint(parts := range(start, start + 4)):
                channels.update(parts)
        self._scheduler = self._scheduler or Scheduler(now)
        self._scheduler.begin(now.link, forecast, sorted(channels), stamp_ns, values)

    def _catch_up(self, grid: Grid) -> Forecaster:
        """Hand over the unread inputs. When a channel first moves, start again from all kept."""
        if self._forecaster is None or not set(grid.moving).issubset(self._channels):
            channels = self._channels = sorted({*self._channels, *grid.moving})
            stamp_ns, values = self._inputs[0]
            timeline = Timeline(np.take(grid.units, channels), stamp_ns, np.take(values, channels))
            self._forecaster = Forecaster(timeline, channels, grid.rotations)
            self._unread = len(self._inputs) - 1
        if self._unread:
            stamps_ns, rows = zip(*reversed(list(islice(reversed(self._inputs), self._unread))))
            self._forecaster.timeline.extend(stamps_ns, np.array(rows, float)[:, self._channels])
            self._unread = 0
        return self._forecaster

    def _limit_horizon(self, forecast: Forecast, stamp_ns: int, fitted_ns: float) -> None:
        """End a forecast where its path does, or sooner if it would run away in an outage."""
        horizon = forecast.horizon_for(stamp_ns - forecast.origin_ns + fitted_ns)
        forecast.set_horizon(min(USUAL_HORIZON, horizon))
        while forecast.horizon > LEAST_HORIZON and not self.envelope.contains(forecast):
            forecast.set_horizon(forecast.horizon - 1)

    def _draw(self, stamp_ns: int, values: Sequence[float], grid: Grid, path: Path) -> Forecast:
        """Return the forecast that follows ``path`` from the present values."""
        precision, widening = self._allowance.precision, self.conditions.widening
        unit = 1 << precision
        steps = unit / widening_factor(widening)  # in a unit before widening
        span = min(MAX_SPAN, max(0, round(math.log2(SPAN * path.lifetime_ns / TICK))))
        origin_ns, span_ns = grid.origin(stamp_ns), TICK << span
        times = (np.concatenate(([0], path.ahead_ns)) + (stamp_ns - origin_ns)) / span_ns
        changes = path.changes * steps
        if len(grid.moving) < len(self._channels):
            changes = changes[:, np.searchsorted(self._channels, grid.moving)]
        price = self._allowance.bit_price
        arrival = self.conditions.delay_ns / span_ns if self.conditions.link else 0.0
        curves = curve.fit(times, changes, path.lifetime_ns / span_ns, unit, price, arrival)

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
            widening=widening,
            settling=settling,
        )
