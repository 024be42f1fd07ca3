"""One time axis for a recording whose stamps, or whose log times, are on several clocks."""

from bisect import bisect_right
from dataclasses import dataclass

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.timebase import JUMP, Timebase

LEAP = 5 * SECOND  # that stamps gain on the log in one step, if their clock was set; no queue does
SAME_CLOCK = SECOND // 20  # series whose stamps trail the log this much alike share a clock
BREAK = 3600 * SECOND  # with no message at all, after which the log is on another clock or day
MOST_SITTINGS = 8  # with more, long silences are just the pace of the recording


class LogClock:
    """Moves the stamps of one series onto the log's clock, and keeps their spacing.

    Attributes:
        offset_ns: From a stamp to its time. It is found anew whenever the stamps' clock is set.
    """

    def __init__(self, timebase: Timebase) -> None:
        self.timebase, self.offset_ns = timebase, 0
        self._time_ns: int | None = None
        self._least_lag_ns = self._run = 0

    def place(self, stamp_ns: int, logged_ns: int, likely_ns: int | None = None) -> int:
        """Take a stamp that the timebase gave. The offset ``likely_ns`` is used if it is close."""
        last_ns, lag_ns = self._time_ns, logged_ns - stamp_ns
        is_new = last_ns is None or self.timebase.run != self._run
        # Stamps that have gone back may be those of two publishers, and leap as far again.
        leap_ns = JUMP if self._run else LEAP
        if leapt := not is_new and lag_ns < self._least_lag_ns - leap_ns:
            self.timebase.counts['restarted: time jumped ahead'] += 1
        if is_new or leapt:
            self._run, self._least_lag_ns, self.offset_ns = self.timebase.run, lag_ns, lag_ns
            if likely_ns is not None and abs(lag_ns - likely_ns) < SAME_CLOCK:
                self.offset_ns = likely_ns
        self._least_lag_ns = min(self._least_lag_ns, lag_ns)
        time_ns = stamp_ns + self.offset_ns
        self._time_ns = time_ns if last_ns is None else max(time_ns, last_ns + 1)
        return self._time_ns


@dataclass
class _Sitting:
    start_ns: int
    end_ns: int
    topics: set[str]


class Sittings:
    """Closes the breaks in a bag's log times. Give it all of them, then call ``join``.

    A stretch follows the last one that has a topic of its own. With none, it is the same time on
    another clock, as when a converter takes each topic's stamps for its log times.
    """

    def __init__(self) -> None:
        self._hours: dict[int, _Sitting] = {}
        self._starts_ns: list[int] = []
        self._shifts_ns: list[int] = []

    def add(self, topic: str, logged_ns: int) -> None:
        if (hour := self._hours.get(logged_ns // BREAK)) is None:
            hour = self._hours[logged_ns // BREAK] = _Sitting(logged_ns, logged_ns, set())
        hour.start_ns, hour.end_ns = min(hour.start_ns, logged_ns), max(hour.end_ns, logged_ns)
        hour.topics.add(topic)

    def join(self) -> int:
        """Return the nanoseconds that the recording covers."""
        sittings: list[_Sitting] = []
        for _, hour in sorted(self._hours.items()):
            if sittings and hour.start_ns - sittings[-1].end_ns < BREAK:
                sittings[-1].end_ns = hour.end_ns
                sittings[-1].topics |= hour.topics
            else:
                sittings.append(hour)
        if not 1 < len(sittings) <= MOST_SITTINGS:
            return sittings[-1].end_ns - sittings[0].start_ns if sittings else 0
        first_ns, ends_ns = sittings[0].start_ns, list[int]()
        for each in sittings:
            before = [end + 1 for end, old in zip(ends_ns, sittings) if old.topics & each.topics]
            self._starts_ns.append(each.start_ns)
            self._shifts_ns.append(max(before, default=first_ns) - each.start_ns)
            ends_ns.append(each.end_ns + self._shifts_ns[-1])
        return max(ends_ns) - first_ns

    @property
    def breaks(self) -> int:
        return len(self._starts_ns[1:])

    def moved(self, logged_ns: int) -> int:
        place = bisect_right(self._starts_ns, logged_ns)
        return logged_ns + self._shifts_ns[place - 1] if place else logged_ns
