"""The paper's event-driven policy."""

import math
from collections.abc import Sequence

from apjsc_ros.core.policies.base import Conditions, Watching
from apjsc_ros.core.policies.paper.history import History
from apjsc_ros.core.policies.paper.misses import Misses
from apjsc_ros.core.policies.paper.timing import MOST_HASTE, Timing
from apjsc_ros.core.wire.forecast import Forecast, Grid


class Event(Watching):
    """Sends when the true error reaches the tolerance over C. A retry takes the newest sample."""

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        settings = conditions.settings
        self._history = History(conditions, settings.order, settings.predictor)
        self._misses = Misses()
        self._threshold = 0.0

    def is_early(self, stamp_ns: int, error: float) -> bool:
        # C only falls as the samples age, so an error below the last threshold is below this one.
        if error < self._threshold:
            return False
        ages, timing = self._history.ages(stamp_ns), Timing.of(self.conditions)
        factor = timing.compensation(ages)
        if timing.is_slow:  # the same limits as on a scheduled interval
            if ages[0] < timing.wait or self._misses.is_noise:
                return False
            factor = min(factor, MOST_HASTE ** len(ages))
        self._threshold = 1 / factor
        return error >= self._threshold

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        if lost:
            self._history.drop_newest()
        if self._history.full and self.conditions.link is not None:
            growth = math.prod(self._history.ages(stamp_ns))
            self._misses.add(self._history.misses(stamp_ns, values, grid.moving), growth)
        self._history.add(stamp_ns, values, self._history.is_crowded(stamp_ns))
        self._threshold = 0.0
        return self._history.open_forecast(grid, self.envelope)
