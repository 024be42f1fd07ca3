"""What a run cost, and how wrong it was."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

BINS = 200  # for each factor of e, in the histogram of errors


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
        max_error_between: The farthest that the estimate got, between two inputs, outside the
            range of those two. It is looked at up to 60 times a second.
        max_error_between_ratio: The same, in tolerances.
        within_tolerance_between: The share of those looks that were within the tolerance of that
            range. One with no estimate is outside.
        error_bound_ratio: The error, in tolerances, that a share ``confidence`` of the input
            instants is within.
        cause: What the sender mostly blames, if that is above 1: ``delay``, ``loss``,
            ``unpredictable signal`` or ``policy``. Else ``none``.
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
    max_error_between: float
    max_error_between_ratio: float
    within_tolerance_between: float
    error_bound_ratio: float
    cause: str


class Fates(NamedTuple):
    """What had become of the messages under ``delivery: every`` when the recording ended."""

    published: int
    lost: int
    waiting: int

    def __str__(self) -> str:
        return (
            f'{self.published:,} published in order, {self.lost:,} lost, '
            f'{self.waiting:,} on their way at the end'
        )


def combined(results: Sequence[Result]) -> Result:
    """Return the totals of topics that shared a link. Means are over all their samples."""
    samples = sum(each.samples for each in results)
    worst = max(results, key=lambda each: each.error_bound_ratio)

    def mean(figure: Callable[[Result], float]) -> float:
        return sum(figure(each) * each.samples for each in results) / samples

    return replace(
        worst,
        samples=samples,
        max_error=max(each.max_error for each in results),
        max_error_ratio=max(each.max_error_ratio for each in results),
        rms_error=math.sqrt(mean(lambda each: each.rms_error * each.rms_error)),
        mean_peak_error=mean(lambda each: each.mean_peak_error),
        within_tolerance=mean(lambda each: each.within_tolerance),
        max_error_between=max(each.max_error_between for each in results),
        max_error_between_ratio=max(each.max_error_between_ratio for each in results),
        within_tolerance_between=mean(lambda each: each.within_tolerance_between),
    )


class ErrorHistogram:
    """The distribution of errors in tolerances, in bins half a percent wide. One ends at 1."""

    def __init__(self) -> None:
        self.largest = 0.0  # of the finite ones
        self._bins: Counter[float] = Counter()

    def add(self, error: float) -> None:
        if not error < 1e300:
            self._bins[math.inf] += 1
            return
        self._bins[math.ceil(BINS * math.log(error + 1e-300))] += 1
        if error > self.largest:
            self.largest = error

    @property
    def count(self) -> int:
        return self._bins.total()

    @property
    def share_within(self) -> float:
        return sum(count for edge, count in self._bins.items() if edge <= 0) / self._bins.total()

    def quantile(self, share: float) -> float:
        edges, total = sorted(self._bins), self._bins.total()
        below = accumulate(self._bins[edge] for edge in edges)
        edge = next((e for e, count in zip(edges, below) if count / total >= share), -math.inf)
        return min(math.exp(edge / BINS), self.largest) if edge < math.inf else edge
