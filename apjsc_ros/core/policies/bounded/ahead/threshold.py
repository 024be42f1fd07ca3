"""The risk that a packet has to remove to be worth sending."""

import math

from apjsc_ros.core.policies.base import Conditions

# The first two are multiples of the share of time that may be spent outside the tolerance.
FIRST, LEAST = 5, 1
MOST = 0.3  # so that a long calm does not leave it deaf to the next manoeuvre
AIM = 0.8  # of that share, so that chance seldom takes a run above it
GAIN = 0.125  # change of the logarithm, for as many inputs outside as 100 inputs may have


class Threshold:
    """An integral controller: it falls while the base is outside more often than asked.

    Where the confidence is out of reach it rests at ``LEAST``, so the packets stay bounded.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self.allowed = max(1e-4, 1 - conditions.settings.confidence)
        self._judged, self._outside = conditions.judged, conditions.outside
        self._value = min(MOST, FIRST * self.allowed)

    @property
    def value(self) -> float:
        now = self._conditions
        if now.judged != self._judged:
            excess = now.outside - self._outside - AIM * self.allowed * (now.judged - self._judged)
            self._judged, self._outside = now.judged, now.outside
            change = math.exp(-GAIN * excess / (100 * self.allowed))
            self._value = min(MOST, max(LEAST * self.allowed, self._value * change))
        return self._value
