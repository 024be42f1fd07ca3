"""The paper's event-driven policy."""

from collections.abc import Sequence

from apjsc_ros.core.policies.base import Conditions, Watching
from apjsc_ros.core.policies.paper.erasure import compensation
from apjsc_ros.core.policies.paper.history import History
from apjsc_ros.core.wire.forecast import Forecast, Grid


class Event(Watching):
    """Sends when the true error reaches the tolerance over C. A retry takes the newest sample."""

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        settings = conditions.settings
        self._history = History(conditions, settings.order, settings.predictor)
        self._threshold = 0.0

    def is_early(self, stamp_ns: int, error: float, forecast: Forecast) -> bool:
        # C only falls as the samples age, so an error below the last threshold is below this one.
        if error < self._threshold:
            return False
        ages = self._history.ages(stamp_ns)
        self._threshold = 1 / compensation(ages, self.conditions.success_probability)
        return error >= self._threshold

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        if lost:
            self._history.drop_newest()
        self._history.add(stamp_ns, values, self._history.is_crowded(stamp_ns))
        self._threshold = 0.0
        return self._history.open_forecast(grid, self.envelope)
