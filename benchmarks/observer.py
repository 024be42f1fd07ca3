"""The error of published estimates against the true signal, from the records of both ends."""

import numpy as np

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import stamp_of
from benchmarks.recorder import Record

SILENCE = 0.1  # seconds from an input to the nearest estimate, beyond which there is none


class Observer:
    """Compares positions. Times are seconds from the first input, and errors are in tolerances.

    Both ends have one system clock. An input's instant is its stamp plus the least lag of any
    input's publishing, and an estimate's is its stamp, so neither holds the latency of a node.
    """

    def __init__(self, robot: Record, base: Record, tolerance: float) -> None:
        stamps, truth = _positions(robot)
        published = np.array([time_ns for time_ns, _ in robot.messages])
        self._start_ns = int(stamps[0] + np.min(published - stamps))
        self._inputs = (stamps - stamps[0]) / SECOND
        self.end = float(self._inputs[-1])
        stamps, estimates = _positions(base)
        self._times = (stamps - self._start_ns) / SECOND
        between = np.column_stack([np.interp(self._times, self._inputs, axis) for axis in truth.T])
        self._errors = np.abs(estimates - between).max(axis=1) / tolerance

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self._start_ns) / SECOND

    def at_estimates(self, start: float, end: float) -> np.ndarray:
        return self._errors[(start <= self._times) & (self._times <= end)]

    def at_inputs(self, start: float, end: float) -> np.ndarray:
        """Return the error of the estimate that is nearest to each input instant."""
        inputs = self._inputs[(start <= self._inputs) & (self._inputs <= end)]
        nearest = np.searchsorted((self._times[:-1] + self._times[1:]) / 2, inputs)
        silent = np.abs(self._times[nearest] - inputs) > SILENCE
        return np.where(silent, np.inf, self._errors[nearest])


def _positions(record: Record) -> tuple[np.ndarray, np.ndarray]:
    stamps = [stamp_of(message) for _, message in record.messages]
    points = (message.pose.position for _, message in record.messages)
    return np.array(stamps), np.array([(point.x, point.y, point.z) for point in points])
