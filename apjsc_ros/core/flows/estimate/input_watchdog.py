"""Noticing that a stream's input has stopped."""

import math
from collections import deque

from apjsc_ros.core.signal.layout import SECOND

GAPS = 15  # whose median is the period
PERIODS = 2.5  # one missing sample is no stop, and the last value is still sent within three
STALL = SECOND // 20  # a gap that a busy computer can cause
BURST_GAP = SECOND // 2000  # inputs that are closer came together
STALL_MEMORY = 5 * SECOND


class InputWatchdog:
    """Runs on the clock on which inputs arrive. Stalls and bursts that recur are waited out.

    Attributes:
        last_ns: When the last input came, or infinity before the first.
        period_ns: The usual time between inputs, or infinity before the second.
        deadline_ns: When the input counts as stopped, unless another comes.
    """

    def __init__(self) -> None:
        self.last_ns = self.period_ns = self.deadline_ns = math.inf
        self._gaps: deque[float] = deque(maxlen=GAPS)
        self._stalled_ns, self._grace_ns, self._in_burst = -math.inf, 0.0, False

    def add(self, now_ns: int, stamp_gap_ns: int) -> None:
        """Take an input. Those that only catch up after a stall do not shorten the period."""
        if (gap_ns := now_ns - self.last_ns) >= 0:
            if PERIODS * self.period_ns < gap_ns <= (SECOND if self._in_burst else STALL):
                again, self._stalled_ns = now_ns - self._stalled_ns < STALL_MEMORY, now_ns
                self._grace_ns = max(1.25 * gap_ns, 0.98 * self._grace_ns) if again else 0.0
            self._in_burst, gap_ns = gap_ns < BURST_GAP, max(gap_ns, stamp_gap_ns)
            self._gaps.append(gap_ns)
            if not 0.9 * self.period_ns < gap_ns < 1.1 * self.period_ns:
                self.period_ns = sorted(self._gaps)[len(self._gaps) // 2]
        patience_ns = PERIODS * self.period_ns
        if self._grace_ns > patience_ns and now_ns - self._stalled_ns < STALL_MEMORY:
            patience_ns = self._grace_ns
        self.last_ns, self.deadline_ns = now_ns, now_ns + patience_ns
