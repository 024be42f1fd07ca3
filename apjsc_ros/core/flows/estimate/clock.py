"""Placing a stream's stamps on the receiver's clock."""

from array import array

from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.records import Record

REMEMBERED = 256  # packets, about which a sync can still be understood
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
        self._sequences = array('h', [-1]) * REMEMBERED
        self._recent = array('d', [0]) * REMEMBERED  # their lags, less the first of all
        self._first_ns: int | None = None
        self._sync: tuple[int, int] | None = None  # when it came, and the offset that it gave
        self._from_ns = self._to_ns = self._start_ns = self._end_ns = 0

    def add(
        self, record: Record, sequence: int, origin_ns: int, delay_ns: int, now_ns: int
    ) -> None:
        self.lags.add(origin_ns + record.age_ns, now_ns)
        started, place = self._first_ns is not None, sequence % REMEMBERED
        first_ns = self._first_ns = (
            self.lags.last_lag_ns if self._first_ns is None else self._first_ns
        )
        self._sequences[place], self._recent[place] = sequence, self.lags.last_lag_ns - first_ns
        if (sync := record.sync) and self._sequences[sync.sequence % REMEMBERED] == sync.sequence:
            lag_ns = first_ns + int(self._recent[sync.sequence % REMEMBERED])
            self._sync = now_ns, lag_ns - sync.delay_ns
        if self._sync is None:
            self.delay_ns = delay_ns
        elif 0 <= now_ns - self._sync[0] < SYNC_LIFETIME:
            self.delay_ns = max(0, self.lags.offset_ns - self._sync[1])
        target_ns = self.lags.offset_ns - self.delay_ns
        if not started or target_ns != self._to_ns:
            self._slew(self.offset_ns(now_ns) if started else target_ns, target_ns, now_ns)

    def offset_ns(self, now_ns: int) -> int:
        if now_ns >= self._end_ns:
            return self._to_ns
        done = max(0, now_ns - self._start_ns) / (self._end_ns - self._start_ns)
        return self._from_ns + round((self._to_ns - self._from_ns) * done)

    def _slew(self, from_ns: int, to_ns: int, now_ns: int) -> None:
        distance_ns = abs(to_ns - from_ns)
        self._from_ns = from_ns if distance_ns <= LONGEST_CORRECTION else to_ns
        self._to_ns, self._start_ns = to_ns, now_ns
        self._end_ns = now_ns + max(SHORTEST_SLEW, int(distance_ns / SLEW_RATE))
