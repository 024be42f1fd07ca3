"""The paper's episodic policy: one interval for a block of samples."""

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.policies.paper.erasure import expected_peak_growth
from apjsc_ros.core.policies.paper.scheduled import Adaptive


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
            roughness = self.roughness
            too_long = self.first_slot(lambda slots: roughness * self._peak_growth(slots) > 1)
            self._interval = max(1, too_long - 1)
            self._samples_left, self._peak = self.conditions.settings.episode_length, 0.0
        self._samples_left -= 1
        return self._interval

    def _peak_growth(self, slots: int) -> float:
        now = self.conditions
        success = round(now.success_probability, 2)  # so that a learned value hits the cache
        return expected_peak_growth(slots, success, now.settings.episode_length, now.settings.order)
