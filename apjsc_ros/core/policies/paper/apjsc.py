"""Adaptive predictive joint sampling and communication: the paper's sample-wise policy."""

from apjsc_ros.core.policies.paper.erasure import expected_growth
from apjsc_ros.core.policies.paper.scheduled import Adaptive
from apjsc_ros.core.policies.paper.timing import Timing
from apjsc_ros.core.wire.forecast import Forecast

# On a slow link, a polynomial through close, noisy samples is far off by the time it arrives.
NOISE_DISCOUNT = 0.7


class Apjsc(Adaptive):
    """Samples at the first slot where alpha * Y * C reaches the tolerance."""

    STEP_SIZE = 0.3

    def measured(self, error: float, growth: float) -> None:
        if self.misses.is_noise and Timing.of(self.conditions).is_slow:
            error *= NOISE_DISCOUNT
        self.adapt(error, growth)

    def interval(self, stamp_ns: int) -> int:
        ages, roughness = self.history.ages(stamp_ns), self.roughness
        timing = Timing.of(self.conditions)

        def first(*link: float) -> int:
            return self.first_slot(
                lambda slots: roughness * expected_growth([age + slots for age in ages], *link) >= 1
            )

        if self.misses.is_noise:  # which neither grows during retries nor shrinks with the interval
            return first(1)
        return timing.limit(first(*timing), first(1)) if timing.is_slow else first(*timing)

    def resends(self, stamp_ns: int, forecast: Forecast) -> bool:
        """Sampling awaits delivery, as in the paper, for as long as the forecast is of use."""
        return stamp_ns < forecast.origin_ns + forecast.horizon_ns
