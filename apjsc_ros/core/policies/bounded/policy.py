"""The policy itself: when to send, and the steps from the input to a forecast."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from apjsc_ros.core.policies.base import Candidate, Conditions, Watching
from apjsc_ros.core.policies.bounded.ahead.scheduler import Scheduler
from apjsc_ros.core.policies.bounded.allowance import LEAST_DETAIL, LINK_DETAIL, Allowance
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.forecaster import Forecaster
from apjsc_ros.core.policies.bounded.path import Path
from apjsc_ros.core.policies.bounded.pen import draw
from apjsc_ros.core.policies.bounded.scales import HORIZONS
from apjsc_ros.core.policies.bounded.timeline import Timeline
from apjsc_ros.core.policies.jumps import Jumps
from apjsc_ros.core.wire.forecast import USUAL_HORIZON, Forecast, Grid, widening_factor

TREND_HORIZON = 8  # one span, so that even a trend out of the known range gets its lifetime
LEAD = 0.7  # of the delay, added to a forecast's lifetime, since it is of use only after that


class Bounded(Watching):
    """Sends when the estimate is about to leave the tolerance, and learns to make that rare.

    On a perfect link that is when it does leave it. On any other, the Scheduler looks ahead.
    Most inputs are only stored and checked. The work is done around each forecast.
    """

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        self._inputs: deque[tuple[int, Sequence[float]]] = deque(maxlen=int(HORIZONS[-1]))
        self._jumps = Jumps(conditions.requested)
        self._jumped: deque[dict[int, float]] = deque(maxlen=self._inputs.maxlen)  # at each input
        self._unread = 0
        self._channels: list[int] = []  # all that have ever moved
        self._forecaster: Forecaster | None = None
        self._allowance = Allowance()
        self._scheduler: Scheduler | None = None
        self._made: tuple[Forecast, int, Sequence[float]] | None = None

    def observe(self, stamp_ns: int, values: Sequence[float]) -> None:
        if self._made is not None:
            self._follow_up(*self._made)
        if self._scheduler is not None:
            self.idle_inputs = self._scheduler.note_input(stamp_ns - self._inputs[-1][0])
        self._inputs.append((stamp_ns, values))
        self._jumped.append(self._jumps.find(stamp_ns, values))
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
        copies = self._scheduler.copies_due(stamp_ns, values, forecast, candidates)
        self.idle_inputs = self._scheduler.idle_inputs
        return copies

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        now = self.conditions
        self._allowance.least_detail = LINK_DETAIL if now.link else LEAST_DETAIL
        if grid.moving:
            forecaster = self._catch_up(grid)
            lead = LEAD * now.link.usual_delay_ns / now.slot_ns if now.link else 0.0
            forecaster.end_forecast(self._scheduler.is_repeat if self._scheduler else lost, lead)
            longest_ns = now.heartbeat_ns + now.slot_ns + now.delay_ns
            path = self._predict(forecaster, grid, longest_ns)
            forecast = draw(grid, stamp_ns, values, path, self._allowance, now)
            self.envelope.note(grid.moving, values, now.tolerance.limits)
            self._limit_horizon(forecast, stamp_ns, min(longest_ns, path.slots[-1] * path.slot_ns))
        else:
            forecast = Forecast.exact(grid, stamp_ns, values, now.widening)
        self._made = forecast, stamp_ns, values
        return forecast

    def note_size(self, size: int, grid: Grid) -> None:
        self._allowance.spend(size, len(grid.moving))

    def _predict(self, forecaster: Forecaster, grid: Grid, longest_ns: float) -> Path:
        """Return the path of the channels that are moving."""
        now = self.conditions
        # The tolerance that was set is still what is wanted, so aim between it and the widened one.
        path = forecaster.predict(longest_ns, math.sqrt(widening_factor(now.widening)))
        if paces := self._jumps.paces(now):
            least, most = (np.array(paces).T / grid.units)[:, None, self._channels]
            slots = path.slots[:, None] * (path.slot_ns / now.slot_ns)
            path = path._replace(changes=path.changes.clip(least * slots, most * slots))
        if len(grid.moving) < len(self._channels):
            columns = np.searchsorted(self._channels, grid.moving)
            return path._replace(changes=path.changes[:, columns])
        return path

    def _follow_up(self, forecast: Forecast, stamp_ns: int, values: Sequence[float]) -> None:
        """Do at the next input what need not hold a packet up."""
        self._made = None
        self._schedule(forecast, stamp_ns, values)
        if not self._unread and self._forecaster is not None:
            self._forecaster.train()

    def _schedule(self, forecast: Forecast, stamp_ns: int, values: Sequence[float]) -> None:
        now = self.conditions
        if now.link is None or now.slot_ns == 1:
            self._scheduler, self.idle_inputs = None, 0
            return
        channels = set(self._channels)
        for start in forecast.grid.rotations:
            if not channels.isdisjoint(parts := range(start, start + 4)):
                channels.update(parts)
        self._scheduler = self._scheduler or Scheduler(now)
        self._scheduler.begin(now.link, forecast, sorted(channels), stamp_ns, values)
        self.idle_inputs = self._scheduler.idle_inputs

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
            jumped, channels = list(islice(reversed(self._jumped), self._unread)), self._channels
            jumps: Array | float = 0.0
            if any(jumped):
                jumps = np.array([[each.get(c, 0) for c in channels] for each in reversed(jumped)])
            table = np.array(rows, float).take(channels, 1)
            self._forecaster.timeline.extend(stamps_ns, table, jumps)
            self._unread = 0
        return self._forecaster

    def _limit_horizon(self, forecast: Forecast, stamp_ns: int, fitted_ns: float) -> None:
        """End a forecast where its path does, or sooner if it would run away in an outage."""
        horizon = forecast.horizon_for(stamp_ns - forecast.origin_ns + fitted_ns)
        forecast.set_horizon(min(USUAL_HORIZON, horizon))
        while forecast.horizon and not self.envelope.contains(
            forecast, trends=forecast.horizon <= TREND_HORIZON
        ):
            forecast.set_horizon(forecast.horizon - 1)
