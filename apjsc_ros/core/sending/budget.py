"""A hard cap on the bytes sent, and the widening of tolerances that keeps demand below it."""

import math
from collections import deque

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.forecast import MAX_WIDENING

BURST = SECOND // 4  # how much unused budget may be spent at once
BULK_LIMIT = 0.75  # of the cap
BULK_SHARE = 0.2  # of the cap, which is always there for bulk in spaced packets
REVIEW = SECOND // 2
LOAD_MEMORY = 4  # reviews
OVERLOADED = 0.6  # of the time, for which spaced packets wait
MOSTLY_FORECASTS = 0.8  # of the cap; below this, waiting may be the bulk's doing


class Budget:
    """No second, wherever it starts, carries more than ``bytes_per_second``.

    ``widening`` applies to the streams of lowest priority. It rises quickly while packets have
    to wait, and falls slowly once there is room.
    """

    def __init__(self, bytes_per_second: float) -> None:
        self.bytes_per_second = bytes_per_second
        self.widening = 0
        self.spaced = False  # whether many streams share packets, with the forecasts going first
        self._spent: deque[tuple[int, int]] = deque()
        self._bulk: deque[tuple[int, int]] = deque()
        self._total = 0
        self._free_ns: float | None = None  # when an evenly paced link has sent all so far
        self._refused_until_ns = -math.inf
        self._review_ns: int | None = None
        self._calls = self._congested = 0
        self._load = 0.0

    @property
    def opens_ns(self) -> float:
        """When it is next worth trying to send."""
        return max(self._refused_until_ns, -math.inf if self._free_ns is None else self._free_ns)

    def has_room(self, now_ns: int) -> bool:
        """Say whether packets that are merely useful can be afforded."""
        self._forget(now_ns)
        return not self.widening and self._total < self.bytes_per_second / 2

    def spare_for(self, size: int, now_ns: int) -> bool:
        """Say whether a piece of a long message leaves room for what cannot wait."""
        self._forget(now_ns)
        if self.spaced and self._bulk_bytes < BULK_SHARE * self.bytes_per_second:
            return True
        return self._total + size <= BULK_LIMIT * self.bytes_per_second

    def note_bulk(self, size: int, now_ns: int) -> None:
        """Such bytes do not depend on a tolerance, so they are no reason to widen one."""
        self._bulk.append((now_ns, size))

    def is_open(self, now_ns: int) -> bool:
        """Say whether it is worth making a packet now. Pacing spreads the budget out."""
        return self._free_ns is None or self._free_ns <= now_ns

    def spend(self, size: int, now_ns: int) -> bool:
        self._forget(now_ns)
        if self._total + size > self.bytes_per_second:
            self._refused_until_ns = self._spent[0][0] + SECOND + 1
            return False
        self._spent.append((now_ns, size))
        self._total += size
        start = now_ns - BURST if self._free_ns is None else max(self._free_ns, now_ns - BURST)
        self._free_ns = start + size * SECOND / self.bytes_per_second
        return True

    def review(self, congested: bool, now_ns: int) -> None:
        """Note whether packets are left waiting, and now and then adjust the widening."""
        self._calls += 1
        self._congested += congested
        if self._review_ns is None:
            self._review_ns = now_ns + REVIEW
        if now_ns < self._review_ns:
            return
        self._forget(now_ns)
        bulk = self._bulk_bytes
        waiting, used = self._congested / self._calls, (self._total - bulk) / self.bytes_per_second
        if self.spaced:
            change = self._spaced_change(waiting if used > MOSTLY_FORECASTS or not bulk else 0.0)
        elif waiting > 0.4:
            change = 4
        elif waiting > 0.1 or used > 0.85:
            change = 1
        elif used < 0.4:
            change = -max(2, self.widening // 4)
        else:
            change = -1 if used < 0.7 else 0
        self.widening = min(MAX_WIDENING, max(0, self.widening + change))
        self._review_ns, self._calls, self._congested = now_ns + REVIEW, 0, 0

    @property
    def _bulk_bytes(self) -> int:
        return sum(size for _, size in self._bulk)

    def _spaced_change(self, waiting: float) -> int:
        """Spaced packets ride out a peak by leaving later, so only a lasting load counts."""
        self._load += (waiting - self._load) / LOAD_MEMORY
        if min(waiting, self._load) > OVERLOADED:
            return 1
        return -max(1, self.widening // 8) if waiting < OVERLOADED else 0

    def _forget(self, now_ns: int) -> None:
        while self._spent and self._spent[0][0] < now_ns - SECOND:
            self._total -= self._spent.popleft()[1]
        while self._bulk and self._bulk[0][0] < now_ns - SECOND:
            self._bulk.popleft()
