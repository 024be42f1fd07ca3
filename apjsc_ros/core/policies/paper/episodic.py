"""The paper's episodic policy: one interval for a block of samples."""

import math
from collections.abc import Callable

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.policies.paper.erasure import compensation, expected_peak_growth
from apjsc_ros.core.policies.paper.scheduled import Adaptive
from apjsc_ros.core.policies.paper.timing import Timing

LONGER = 1.3  # the factor on the interval after an episode whose errors were noise


class Episodic(Adaptive):
    """Takes the longest interval Z whose expected peak error, by Theorem 1, is tolerable.

    The next sample replaces one that is still undelivered, so each gets at most Z attempts.
    """

    STEP_SIZE = 0.5

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions)
        self._interval = 0
        self._samples_left = 0
        self._peak = 0.0

    def measured(self, error: float, growth: float) -> None:
        self._peak = max(self._peak, error)

    def interval(self, stamp_ns: int) -> int:
        if self._interval and stamp_ns < self.due_ns - self.conditions.slot_ns:
            return self._interval  # out of turn, so its small error is no reason to slow down
        if not self._samples_left:
            if self._interval:
                self.adapt(self._peak, self._peak_growth(self._interval))
            self._interval = self._next_interval()
            self._samples_left, self._peak = self.conditions.settings.episode_length, 0.0
        self._samples_left -= 1
        return self._interval

    def _next_interval(self) -> int:
        if self._interval and self.misses.is_mild_noise:
            # The peak is noise, which the model would answer with ever closer samples.
            longer = math.ceil(LONGER * self._interval)
            self.assume(min(self.roughness, 0.999 / self._peak_growth(longer)))
        roughness, timing = self.roughness, Timing.of(self.conditions)
        order = self.conditions.settings.order

        def longest(factor: Callable[[int], float]) -> int:
            too_long = self.first_slot(lambda z: roughness * self._peak_growth(z) * factor(z) > 1)
            return max(1, too_long - 1)

        def slowness(slots: int) -> float:
            """Theorem 1 has the paper's link, so this is the rest of C."""
            ages = [(j + 1) * slots for j in range(order + 1)]
            return timing.compensation(ages) / compensation(ages, timing.success_probability)

        interval = longest(lambda slots: 1)
        if not timing.is_slow or self.misses.is_noise:
            return interval
        return timing.limit(longest(slowness), interval)

    def _peak_growth(self, slots: int) -> float:
        now = self.conditions
        success = round(now.success_probability, 2)  # so that a learned value hits the cache
        return expected_peak_growth(slots, success, now.settings.episode_length, now.settings.order)
