"""What a run cost, and how wrong it was."""

from dataclasses import dataclass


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
