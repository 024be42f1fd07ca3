"""Dead reckoning and the deadband: the rules that people use today."""

from collections import deque
from collections.abc import Sequence

from apjsc_ros.core.policies.base import Conditions, Watching
from apjsc_ros.core.policies.paper.history import History, Point
from apjsc_ros.core.wire.forecast import Forecast, Grid

LONGEST_BURST = 64  # inputs kept, to find a few whose stamps are far enough apart


class DeadReckoning(Watching):
    """Extrapolates the last two or three inputs, and sends when that is a tolerance off."""

    MAX_ORDER = 2

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        self._inputs: deque[Point] = deque(maxlen=LONGEST_BURST)
        self._sent_ns: int | None = None

    def observe(self, stamp_ns: int, values: Sequence[float]) -> None:
        self._inputs.append(Point(stamp_ns, values))

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        order = min(self.conditions.settings.order, self.MAX_ORDER)
        history = History(self.conditions, order, 'newton')
        history.refill(reversed(self._inputs))
        interval_ns = 0 if self._sent_ns is None else stamp_ns - self._sent_ns
        self._sent_ns = stamp_ns
        return history.open_forecast(grid, self.envelope, interval_ns)


class Deadband(DeadReckoning):
    """Holds the last value sent, and sends when that is a tolerance off."""

    MAX_ORDER = 0
