"""Dead reckoning and the deadband: the rules that people use today."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import starmap

from apjsc_ros.core.policies.base import Conditions, Watching
from apjsc_ros.core.policies.jumps import Jumps
from apjsc_ros.core.policies.paper.history import History, Point
from apjsc_ros.core.wire.forecast import Forecast, Grid

LONGEST_BURST = 64  # inputs kept, to find a few whose stamps are far enough apart


class DeadReckoning(Watching):
    """Extrapolates the last two or three inputs, and sends when that is a tolerance off."""

    MAX_ORDER = 2

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        self._inputs: deque[Point] = deque(maxlen=LONGEST_BURST)
        self._jumps = Jumps(conditions.requested)
        self._sent_ns: int | None = None

    def observe(self, stamp_ns: int, values: Sequence[float]) -> None:
        if self.MAX_ORDER and (jumps := self._jumps.find(stamp_ns, values)):
            shifted = _rewritten(self._inputs, lambda c, old: old + jumps.get(c, 0))
            self._inputs = deque(shifted, LONGEST_BURST)
        self._inputs.append(Point(stamp_ns, values))

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        order = min(self.conditions.settings.order, self.MAX_ORDER)
        points: Iterable[Point] = reversed(self._inputs)
        if paces := self._jumps.paces(self.conditions):
            points = _rewritten(points, lambda c, old: old if any(paces[c]) else values[c])
        history = History(self.conditions, order, 'newton')
        history.refill(points)
        interval_ns = 0 if self._sent_ns is None else stamp_ns - self._sent_ns
        self._sent_ns = stamp_ns
        return history.open_forecast(grid, self.envelope, interval_ns)


class Deadband(DeadReckoning):
    """Holds the last value sent, and sends when that is a tolerance off."""

    MAX_ORDER = 0


def _rewritten(points: Iterable[Point], value: Callable[[int, float], float]) -> Iterator[Point]:
    for stamp_ns, values in points:
        yield Point(stamp_ns, list(starmap(value, enumerate(values))))
