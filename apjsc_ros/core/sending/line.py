"""A serial line, on which every byte takes time and both directions take turns."""

import math
from typing import NamedTuple

from apjsc_ros.core.sending.budget import Budget
from apjsc_ros.core.signal.layout import SECOND

BITS_PER_BYTE = 10  # with a start and a stop bit
DUTY = 0.9  # of the time; the rest is for turning round, and for answers that were not asked for
BUSY = 0.7  # of the cap; below it, a packet that waits its turn is no sign of overload


class Line(NamedTuple):
    """What it carries in both directions together, and the bytes that feedback takes on it."""

    bytes_per_second: float
    answer_size: int

    def cap(self, max_bytes_per_second: float) -> float:
        return min(self.bytes_per_second, max_bytes_per_second or math.inf)

    def skew_ns(self, size: int) -> int:
        """Return how much longer than its answer a frame takes, which is no offset of a clock."""
        return round(max(0, size - self.answer_size) * SECOND / self.bytes_per_second)


class LineBudget(Budget):
    """Allows no burst: a packet waits until the one before it, and its answer, have had their time.

    So what waits does so in the outbox, where a newer forecast replaces it, and not in a modem.
    """

    def __init__(self, bytes_per_second: float) -> None:
        super().__init__(bytes_per_second)
        self._idle_ns = -math.inf

    @property
    def opens_ns(self) -> float:
        return max(super().opens_ns, self._idle_ns)

    def is_open(self, now_ns: int) -> bool:
        return self.opens_ns <= now_ns

    def spend(self, size: int, now_ns: int) -> bool:
        if now_ns < self._idle_ns or not super().spend(size, now_ns):
            return False
        self._idle_ns = now_ns + size * SECOND / (DUTY * self.bytes_per_second)
        return True

    def review(self, congested: bool, now_ns: int) -> None:
        self._forget(now_ns)
        super().review(congested and self._total > BUSY * self.bytes_per_second, now_ns)
