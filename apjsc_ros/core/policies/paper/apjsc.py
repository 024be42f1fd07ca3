"""Adaptive predictive joint sampling and communication: the paper's sample-wise policy."""

from apjsc_ros.core.policies.paper.erasure import expected_growth
from apjsc_ros.core.policies.paper.scheduled import Adaptive
from apjsc_ros.core.wire.forecast import Forecast


class Apjsc(Adaptive):
    """Samples at the first slot where alpha * Y * C reaches the tolerance."""

    STEP_SIZE = 0.3

    def measured(self, error: float, growth: float) -> None:
        self.adapt(error, growth)

    def interval(self, stamp_ns: int) -> int:
        ages, roughness = self.history.ages(stamp_ns), self.roughness
        success = self.conditions.success_probability
        return self.first_slot(
            lambda slots: roughness * expected_growth([age + slots for age in ages], success) >= 1
        )

    def resends(self, stamp_ns: int, forecast: Forecast) -> bool:
        """Sampling awaits delivery, as in the paper, for as long as the forecast is of use."""
        return stamp_ns < forecast.origin_ns + forecast.horizon_ns
