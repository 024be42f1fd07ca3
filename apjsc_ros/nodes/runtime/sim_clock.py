"""Sim time between the messages on /clock, which Gazebo Classic sends only ten times a second."""

import statistics
import threading
from collections import deque

from apjsc_ros.core.signal.layout import SECOND

STEPS = 3  # of /clock, so that one pause or one seek is not taken for its habit
SHORTEST_WAIT = 0.0005  # seconds


class SimClock:
    """Runs on from each tick at the simulation's pace, and stops short of the next one.

    ``steady_ns`` is always the time on the steady clock. Either thread may call.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._steps: deque[tuple[int, float]] = deque(maxlen=STEPS)  # the size and the pace
        self._tick_ns = self._steady_ns = self._latest_ns = self._step_ns = 0
        self._pace = 1.0

    def tick(self, sim_ns: int, steady_ns: int) -> None:
        with self._lock:
            step_ns = sim_ns - self._tick_ns
            if step_ns < 0:
                self._latest_ns = sim_ns
            elif step_ns and self._tick_ns:
                self._steps.append((step_ns, step_ns / max(1, steady_ns - self._steady_ns)))
                if len(self._steps) == STEPS:
                    self._step_ns = min(size for size, _ in self._steps)
                    self._pace = statistics.median(pace for _, pace in self._steps)
            if step_ns:
                self._tick_ns, self._steady_ns = sim_ns, steady_ns

    def now_ns(self, steady_ns: int) -> int:
        """Return the sim time, which steps back only when /clock does. It is 0 before any tick."""
        with self._lock:
            self._latest_ns = max(self._latest_ns, self._at(steady_ns))
            return self._latest_ns

    def past_ns(self, steady_ns: int, ago_ns: int) -> int:
        """Return the sim time ``ago_ns`` earlier, if that is within one step of /clock."""
        with self._lock:
            return self._at(steady_ns - ago_ns * (0 < ago_ns * self._pace < self._step_ns))

    def seconds_until(self, sim_ns: int, steady_ns: int) -> float:
        """Return how long to sleep before asking again. It grows while /clock stands still."""
        left_ns = sim_ns - self.now_ns(steady_ns)
        if left_ns <= 0:
            return 0.0
        overdue_ns = steady_ns - self._steady_ns - self._step_ns / self._pace
        return max(left_ns / self._pace / SECOND, overdue_ns / 4 / SECOND, SHORTEST_WAIT)

    def _at(self, steady_ns: int) -> int:
        ahead_ns = round((steady_ns - self._steady_ns) * self._pace)
        return self._tick_ns + min(ahead_ns, self._step_ns - 1) if self._step_ns else self._tick_ns
