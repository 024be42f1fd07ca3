"""Placing a stream's stamps on the receiver's clock."""

from collections import deque

from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.records import Record

REMEMBERED = 32  # records; a sender keeps no more, so no sync names an earlier one
SYNC_LIFETIME = 10 * SECOND  # after which drift outweighs the noise of the lags
SLEW_RATE = 0.25  # the most by which the estimate's time runs fast or slow
SHORTEST_SLEW = SECOND // 4
LONGEST_CORRECTION = 2 * SECOND  # more than this is another clock, not a better map of the same


class LagClock:
    """The map of wire format version 1: the least recent lag, less the described delay.

    Attributes:
        delay_ns: The least time that a forecast takes to get here.
    """

    def __init__(self) -> None:
        self.lags = ClockMap()
        self.delay_ns = 0

    def add(
        self, record: Record, sequence: int, origin_ns: int, delay_ns: int, now_ns: int
    ) -> None:
        """Take the newest record, whose description gives ``delay_ns``."""
        self.delay_ns = delay_ns
        self.lags.add(origin_ns, now_ns, delay_ns)

    def offset_ns(self, now_ns: int) -> int:
        """Return what has to be added to a stamp."""
        return self.lags.offset_ns


class SyncedClock(LagClock):
    """Follows the sender's syncs, and the least lag while none come. It slews to each change."""

    def __init__(self) -> None:
        super().__init__()
        self._recent: deque[tuple[int, int]] = deque(maxlen=REMEMBERED)  # sequences and lags
        self._sync: tuple[int, int] | None = None  # when it came, and the offset that it gave
        self._to_ns = self._gap_ns = self._start_ns = 0  # the slew's end, its length and its start

    def add(
        self, record: Record, sequence: int, origin_ns: int, delay_ns: int, now_ns: int
    ) -> None:
        self.lags.add(origin_ns + record.age_ns, now_ns)
        started = bool(self._recent)
        if (sync := record.sync) and (lag_ns := dict(self._recent).get(sync.sequence)) is not None:
            self._sync = now_ns, lag_ns - sync.delay_ns
        self._recent.append((sequence, self.lags.last_lag_ns))
        if self._sync is None:
            self.delay_ns = delay_ns
        elif 0 <= now_ns - self._sync[0] < SYNC_LIFETIME:
            self.delay_ns = max(0, self.lags.offset_ns - self._sync[1])
        target_ns = self.lags.offset_ns - self.delay_ns
        if not started or target_ns != self._to_ns:
            gap_ns = self.offset_ns(now_ns) - target_ns
            self._gap_ns = gap_ns if started and abs(gap_ns) <= LONGEST_CORRECTION else 0
            self._to_ns, self._start_ns = target_ns, now_ns

    def offset_ns(self, now_ns: int) -> int:
        done = (now_ns - self._start_ns) / max(SHORTEST_SLEW, abs(self._gap_ns) / SLEW_RATE)
        return self._to_ns if done >= 1 else self._to_ns + round(self._gap_ns * min(1, 1 - done))
