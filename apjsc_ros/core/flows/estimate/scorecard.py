"""The figures of a stream's last while at the base."""

import math
from array import array
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.quality import Cause, Quality

WINDOW = 20 * SECOND
FRESH = SECOND // 2  # for how long a summary is reused


class Scorecard:
    """Keeps the judged inputs of the last ``WINDOW``."""

    def __init__(self, confidence: float) -> None:
        self._confidence = confidence
        self._times_ns, self._errors = array('d'), array('d')
        self._outside: deque[tuple[int, Cause]] = deque()
        self.causes: Counter[Cause] = Counter()  # since the start
        self._latest = ErrorTally()
        self._summary: tuple[int, Quality] | None = None

    def measure(
        self,
        tolerance: Tolerance,
        widened: float,
        values: Sequence[float],
        estimate: Sequence[float] | None,
    ) -> float:
        """Return the error in tolerances as they were set. ``take_latest`` has them ``widened``."""
        in_force = tolerance if widened == 1 else tolerance.scaled(widened)
        return self._latest.add(in_force, values, estimate) * widened

    def add(self, time_ns: int, error: float, cause: Cause) -> None:
        self._times_ns.append(time_ns)
        self._errors.append(error)
        if error > 1:
            self.causes[cause] += 1
            self._outside.append((time_ns, cause))
        if self._times_ns[0] < time_ns - WINDOW - FRESH:
            self._trim()

    def clear(self) -> None:
        del self._times_ns[:], self._errors[:]
        self._outside.clear()

    def take_latest(self) -> ErrorTally:
        """Return the errors since the last call."""
        latest, self._latest = self._latest, ErrorTally()
        return latest

    def quality(self, now_ns: int) -> Quality | None:
        if self._errors and self._times_ns[-1] < now_ns - WINDOW:
            self.clear()  # an item at rest is not judged, and its last troubles are long over
        if not self._errors:
            return None
        if self._summary is None or not 0 <= now_ns - self._summary[0] < FRESH:
            self._summary = now_ns, self._summarise()
        return self._summary[1]

    def _trim(self) -> None:
        start_ns = self._times_ns[-1] - WINDOW
        count = bisect_left(self._times_ns, start_ns)
        del self._times_ns[:count], self._errors[:count]
        while self._outside and self._outside[0][0] < start_ns:
            self._outside.popleft()

    def _summarise(self) -> Quality:
        self._trim()
        errors, place = np.array(self._errors), math.ceil(self._confidence * len(self._errors)) - 1
        errors.partition(place)
        share, bound = 1 - len(self._outside) / len(errors), float(errors[place])
        if bound <= 1:
            return Quality(share, bound, Cause.NONE)
        causes = [cause for _, cause in self._outside]
        return Quality(share, bound, max(Cause, key=causes.count))
