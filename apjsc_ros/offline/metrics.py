"""What a run cost, and how wrong it was."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from apjsc_ros.core.signal.tolerance import Tolerance


@dataclass(frozen=True, kw_only=True)
class Result:
    """The figures of one run. An error is that of the worst channel, in that channel's unit.

    Attributes:
        samples: Inputs offered.
        duration: Seconds that they cover.
        transmissions: Attempts, retries and heartbeats included.
        delivered: Attempts that arrived.
        bytes: All bytes of those attempts, without transport headers.
        feedback_packets: Answers that an estimator on a real link would have sent.
        feedback_bytes: Their bytes, without transport headers.
        max_error: The largest finite error at any input instant.
        max_error_ratio: The same, in tolerances.
        rms_error: The root mean square of those errors.
        mean_peak_error: The mean error just before a delivery, which is the paper's metric.
        within_tolerance: The share of input instants at which every channel was within its
            tolerance. One with no estimate yet, or with NaN on one side only, is outside.
    """

    samples: int
    duration: float
    transmissions: int
    delivered: int
    bytes: int
    feedback_packets: int
    feedback_bytes: int
    max_error: float
    max_error_ratio: float
    rms_error: float
    mean_peak_error: float
    within_tolerance: float


class ErrorTally:
    """Running figures of the errors at a series of instants, in constant memory."""

    def __init__(self) -> None:
        self.count = self.within = 0
        self.largest = self.largest_ratio = 0.0
        self._sum = self._squares = 0.0
        self._finite = 0

    def add(
        self, tolerance: Tolerance, values: Sequence[float], estimate: Sequence[float] | None
    ) -> None:
        self.count += 1
        if estimate is None:
            return
        errors = tolerance.errors(values, estimate)
        ratio = tolerance.worst(errors)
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

    @property
    def mean(self) -> float:
        return self._sum / max(1, self._finite)

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / max(1, self._finite))

    @property
    def share_within(self) -> float:
        return self.within / max(1, self.count)
