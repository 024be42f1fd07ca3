"""The figures of a stream's last while at the base."""

import math
from array import array
from bisect import bisect_left
from collections import Counter

import numpy as np

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.quality import Cause, Quality

WINDOW = 20 * SECOND


class Scorecard:
    """Keeps the judged inputs of the last ``WINDOW``. Errors are in tolerances as they were set."""

    def __init__(self, confidence: float) -> None:
        self.causes: Counter[Cause] = Counter()  # since the start
        self._confidence, self._times_ns, self._errors = confidence, array('d'), array('d')
        self._blamed: list[Cause] = []  # for each error

    def add(self, time_ns: int, error: float, cause: Cause) -> None:
        self._times_ns.append(time_ns)
        self._errors.append(error)
        self._blamed.append(cause)
        if error > 1:
            self.causes[cause] += 1
        if self._times_ns[0] < time_ns - WINDOW - SECOND:  # which is quicker than one by one
            self.forget(time_ns - WINDOW)

    def forget(self, before_ns: float = math.inf) -> None:
        count = bisect_left(self._times_ns, before_ns)
        del self._times_ns[:count], self._errors[:count], self._blamed[:count]

    def quality(self, now_ns: int) -> Quality | None:
        self.forget(now_ns - WINDOW)
        if not self._errors:
            return None  # an item at rest is not judged, and its last troubles are long over
        errors, place = np.array(self._errors), math.ceil(self._confidence * len(self._errors)) - 1
        causes = [self._blamed[index] for index in np.flatnonzero(errors > 1).tolist()]
        bound = float(np.partition(errors, place)[place])
        cause = max(Cause, key=causes.count) if bound > 1 else Cause.NONE
        return Quality(1 - len(causes) / len(errors), bound, cause)
