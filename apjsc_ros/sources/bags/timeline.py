"""Putting the items of a topic, each with stamps of its own, on one time axis."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.sources.clocks import LogClock

REORDERING = SECOND // 2
MOST_WAITING = 10_000

Messages = Iterator[tuple[int, Any, Sample]]


class ItemTimeline:
    """Gives each sample its time on the log's clock."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._clocks: dict[str, LogClock] = {}
        self._reference_ns: int | None = None  # the offset that items share if they can
        self._waiting: list[tuple[int, int, tuple[int, Any, Sample]]] = []
        self._order = itertools.count()

    def place(self, item: str, reading: Reading, logged_ns: int) -> Sample | None:
        """Return None for a reading that is to be skipped."""
        if (clock := self._clocks.get(item)) is None:
            clock = self._clocks[item] = LogClock(Timebase())
            clock.timebase.counts = self.counts
        stamp_ns, layout, values, held = reading
        if (stamp_ns := clock.timebase.place(stamp_ns, logged_ns)) is None:
            return None
        before_ns = clock.offset_ns
        time_ns = clock.place(stamp_ns, logged_ns, self._reference_ns)
        if self._reference_ns is None or before_ns == self._reference_ns:
            self._reference_ns = clock.offset_ns
        return Sample(stamp_ns, layout, values, held, item, time_ns)

    def in_order(self, logged_ns: int, message: Any, sample: Sample) -> Messages:
        """Take a sample that has been placed, and yield those that nothing can overtake now."""
        time_ns, waiting, entry = sample.time_ns, self._waiting, (logged_ns, message, sample)
        assert time_ns is not None
        heapq.heappush(waiting, (time_ns, next(self._order), entry))
        while waiting[0][0] < time_ns - REORDERING or len(waiting) > MOST_WAITING:
            yield heapq.heappop(waiting)[2]

    def rest(self) -> Messages:
        while self._waiting:
            yield heapq.heappop(self._waiting)[2]
