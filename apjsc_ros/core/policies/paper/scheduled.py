"""The part shared by the policies that fix their next instant in advance."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence

from apjsc_ros.core.policies.base import Conditions, Policy
from apjsc_ros.core.policies.paper.erasure import attempts_to_deliver
from apjsc_ros.core.policies.paper.history import History
from apjsc_ros.core.policies.paper.misses import Misses
from apjsc_ros.core.policies.paper.nlms import nlms
from apjsc_ros.core.policies.paper.timing import Timing
from apjsc_ros.core.wire.forecast import Forecast, Grid

START_INTERVAL = 2  # slots between the N + 2 samples that give the first error
LATENESS_NS = 5_000_000  # what a busy computer may add before the next packet is read


class Scheduled(Policy):
    """Looks at no value between its instants, and resends a lost sample until the next."""

    due_ns: int = 0
    interval_ns: int = 0  # between regular samples, which ``schedule`` keeps up to date

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        settings = conditions.settings
        self.history = History(conditions, settings.order, settings.predictor)
        self.misses = Misses()

    def is_due(self, stamp_ns: int, values: Sequence[float], forecast: Forecast) -> bool:
        return stamp_ns >= self.due_ns - self.conditions.slot_ns / 2  # the nearest input

    def resends(self, stamp_ns: int, forecast: Forecast) -> bool:
        return not self.is_due(stamp_ns, (), forecast)

    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        now, history = self.conditions, self.history
        if lost:
            history.drop_newest()
        # A held field that changes sends a sample at any time, perhaps just after the last.
        crowded = history.is_crowded(stamp_ns, min(self.interval_ns, now.heartbeat_ns))
        if history.points and not crowded:
            self._measure(stamp_ns, values, grid)
        history.add(stamp_ns, values, crowded)
        self.due_ns = self.schedule(stamp_ns)

        needed = min(self.due_ns - stamp_ns, now.heartbeat_ns) + now.slot_ns
        retries = attempts_to_deliver(now.success_probability) * Timing.of(now).retry * now.slot_ns
        wanted = 1.25 * needed + retries + now.delay_ns + LATENESS_NS
        # While a sample that was missed by far shapes the polynomial, only the envelope is trusted.
        sure = now.slot_ns if self.misses.since_surprise <= now.settings.order else needed
        return history.forecast(grid, self.envelope, sure, max(needed, wanted / 8), wanted)

    def _measure(self, stamp_ns: int, values: Sequence[float], grid: Grid) -> None:
        history, growth = self.history, math.prod(self.history.ages(stamp_ns))
        misses = history.misses(stamp_ns, values, grid.moving)
        if history.full:
            self.learn(self._worst(stamp_ns, values, grid, misses), growth)
        for channel in self.misses.add(misses, growth):
            history.shift(channel, misses[channel] * self.conditions.tolerance.limits[channel])

    def _worst(
        self, stamp_ns: int, values: Sequence[float], grid: Grid, misses: dict[int, float]
    ) -> float:
        """Return the error in tolerances. A channel that turns NaN says nothing of the others."""
        if not grid.rotations:
            return max(map(abs, misses.values()), default=0.0)
        tolerance = self.conditions.tolerance
        errors = tolerance.errors(values, self.history.predict(stamp_ns, grid.moving))
        return tolerance.worst([0.0 if error == math.inf else error for error in errors])

    def learn(self, error: float, growth: float) -> None:
        """See by how many tolerances a full history missed a sample, and Y there."""

    @abstractmethod
    def schedule(self, stamp_ns: int) -> int:
        """Return the time of the sample after the one just added to the history."""


class Adaptive(Scheduled):
    """A scheduled policy that tracks alpha from the errors at its own instants.

    One alpha serves all channels: the error is that of the worst channel, in tolerances.
    """

    STEP_SIZE: float

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        self._roughness: float | None = None
        self._slots = START_INTERVAL

    def learn(self, error: float, growth: float) -> None:
        error = min(error, 1e12)
        if self._roughness is None:
            self._roughness = error / growth / self._unit
        else:
            self.measured(error, growth)

    def schedule(self, stamp_ns: int) -> int:
        slots = START_INTERVAL if self._roughness is None else self.interval(stamp_ns)
        self.interval_ns = round(slots * self.conditions.slot_ns)
        return stamp_ns + self.interval_ns

    @abstractmethod
    def measured(self, error: float, growth: float) -> None:
        """Take the true error at a sampling instant, and Y there."""

    @abstractmethod
    def interval(self, stamp_ns: int) -> int:
        """Return the number of slots until the next sample."""

    @property
    def roughness(self) -> float:
        """The paper's alpha, in tolerances and slots as they are now."""
        return (self._roughness or 0.0) * self._unit

    def adapt(self, error: float, growth: float) -> None:
        step_size = self.conditions.settings.step_size or self.STEP_SIZE
        self.assume(nlms(self.roughness, growth, error, step_size))

    def assume(self, roughness: float) -> None:
        self._roughness = roughness / self._unit

    def first_slot(self, reached: Callable[[int], bool]) -> int:
        """Return the first slot at which ``reached`` holds, or else one past the heartbeat.

        The search gallops out from the last answer, which is rarely far off.
        """
        low, high = 0, int(self.conditions.heartbeat_ns / self.conditions.slot_ns) + 1
        probe, stride = min(self._slots, high - 1), 1
        while high - low > 1:
            if not low < probe < high:
                probe = (low + high) // 2
            if reached(probe):
                high, probe = probe, probe - stride
            else:
                low, probe = probe, probe + stride
            stride *= 2
        self._slots = high
        return high

    @property
    def _unit(self) -> float:
        """Keeps alpha's meaning when the measured slot or the tolerance in force changes."""
        now = self.conditions
        limits = now.tolerance.limits
        return float(now.slot_ns ** (now.settings.order + 1) / (limits[0] if limits else 1))
