"""How long a delivery takes on the present link, in the paper's slots."""

from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.policies.paper.erasure import compensation

MOST_HASTE = 1.3  # the factor by which making up for a slow link may shorten an interval


class Timing(NamedTuple):
    """The time that an attempt takes to arrive, and that until a lost one goes again."""

    success_probability: float
    delay: float = 0
    retry: float = 1

    @classmethod
    def of(cls, now: Conditions) -> 'Timing':
        """A delivery within half a slot is in the same slot, as the paper has it."""
        if now.link is None or now.link.round_trip_ns + now.link.latency_ns < now.slot_ns / 2:
            return cls(now.success_probability)
        retry = 1 + now.link.round_trip_ns / now.slot_ns
        return cls(now.success_probability, now.link.usual_delay_ns / now.slot_ns, retry)

    @property
    def is_slow(self) -> bool:
        return self.retry > 1

    @property
    def wait(self) -> float:
        """The mean time from a sample to its delivery."""
        return self.delay + (1 / self.success_probability - 1) * self.retry

    def compensation(self, ages: Sequence[float]) -> float:
        return compensation(ages, *self)

    def limit(self, aware: int, agnostic: int) -> int:
        """Return the interval to use, given those that keep the tolerance with C and without.

        On a slow link C can ask for more than any interval gives. Samples closer than the wait
        only steepen the polynomial, which still has to bridge that wait.
        """
        return max(aware, round(agnostic / MOST_HASTE), min(agnostic, round(self.wait)))
