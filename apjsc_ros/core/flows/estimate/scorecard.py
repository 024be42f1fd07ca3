"""The figures of a stream's last while at the base."""

import math
from collections import Counter, deque
from collections.abc import Sequence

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
        self._errors: deque[tuple[int, float, Cause]] = deque()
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
        self._errors.append((time_ns, error, cause))
        if error > 1:
            self.causes[cause] += 1
        while self._errors[0][0] < time_ns - WINDOW:
            self._errors.popleft()

    def clear(self) -> None:
        self._errors.clear()

    def take_latest(self) -> ErrorTally:
        """Return the errors since the last call."""
        latest, self._latest = self._latest, ErrorTally()
        return latest

    def quality(self, now_ns: int) -> Quality | None:
        if self._errors and self._errors[-1][0] < now_ns - WINDOW:
            self.clear()  # an item at rest is not judged, and its last troubles are long over
        if not self._errors:
            return None
        if self._summary is None or not 0 <= now_ns - self._summary[0] < FRESH:
            self._summary = now_ns, self._summarise()
        return self._summary[1]

    def _summarise(self) -> Quality:
        errors = sorted([error for _, error, _ in self._errors])
        causes = Counter([cause for _, error, cause in self._errors if error > 1])
        share = 1 - causes.total() / len(errors)
        bound = errors[math.ceil(self._confidence * len(errors)) - 1]
        return Quality(share, bound, causes.most_common(1)[0][0] if bound > 1 else Cause.NONE)
