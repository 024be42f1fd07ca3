"""Putting the items of a topic, each with stamps of its own, on one time axis."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.signal.timebase import Timebase

SAME_CLOCK = SECOND // 20  # items whose stamps trail the log this much alike share a clock
REORDERING = SECOND // 2
MOST_WAITING = 10_000

Messages = Iterator[tuple[int, Any, Sample]]


class ItemTimeline:
    """An item's time is its stamp, moved by how far its first stamp was from the log time."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._timebases: dict[str, Timebase] = {}
        self._offsets: dict[str, tuple[int, int]] = {}  # with the run that each is for
        self._reference_ns: int | None = None
        self._waiting: list[tuple[int, int, tuple[int, Any, Sample]]] = []
        self._order = itertools.count()

    def place(self, item: str, stamp_ns: int | None, logged_ns: int) -> int | None:
        if (timebase := self._timebases.get(item)) is None:
            timebase = self._timebases[item] = Timebase()
            timebase.counts = self.counts
        return timebase.place(stamp_ns, logged_ns)

    def in_order(self, logged_ns: int, message: Any, sample: Sample) -> Messages:
        """Take a sample that has been placed, and yield those that nothing can overtake now."""
        run, known = self._timebases[sample.item].run, self._offsets.get(sample.item)
        if known is None or known[0] != run:
            offset_ns = logged_ns - sample.stamp_ns
            if self._reference_ns is not None and abs(offset_ns - self._reference_ns) < SAME_CLOCK:
                offset_ns = self._reference_ns
            elif run or self._reference_ns is None:
                self._reference_ns = offset_ns
            known = self._offsets[sample.item] = run, offset_ns
        time_ns, waiting = sample.stamp_ns + known[1], self._waiting
        entry = logged_ns, message, sample._replace(time_ns=time_ns)
        heapq.heappush(waiting, (time_ns, next(self._order), entry))
        while waiting[0][0] < time_ns - REORDERING or len(waiting) > MOST_WAITING:
            yield heapq.heappop(waiting)[2]

    def rest(self) -> Messages:
        while self._waiting:
            yield heapq.heappop(self._waiting)[2]
