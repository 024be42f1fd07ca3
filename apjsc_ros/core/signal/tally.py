"""Adding up errors."""

import math
from collections.abc import Sequence

from apjsc_ros.core.signal.tolerance import Tolerance


class ErrorTally:
    """Running figures of the errors at a series of instants, in constant memory."""

    def __init__(self) -> None:
        self.count = self.within = 0
        self.largest = self.largest_ratio = 0.0
        self._sum = self._squares = 0.0
        self._finite = 0

    def add(
        self, tolerance: Tolerance, values: Sequence[float], estimate: Sequence[float] | None
    ) -> float:
        """Return the error in tolerances, which is infinite if there is no estimate."""
        self.count += 1
        if estimate is None:
            return math.inf
        errors = tolerance.errors(values, estimate)
        ratio = worst = tolerance.worst(errors)
        if ratio <= 1:
            self.within += 1
        elif ratio == math.inf:
            errors = [0.0 if error == math.inf else error for error in errors]
            ratio = tolerance.worst(errors)
        error = max(errors) if errors else 0.0
        self._finite += 1
        self._sum += error
        self._squares += error * error
        if error > self.largest:
            self.largest = error
        if ratio > self.largest_ratio:
            self.largest_ratio = ratio
        return worst

    @property
    def mean(self) -> float:
        return self._sum / max(1, self._finite)

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / max(1, self._finite))

    @property
    def share_within(self) -> float:
        return self.within / max(1, self.count)
