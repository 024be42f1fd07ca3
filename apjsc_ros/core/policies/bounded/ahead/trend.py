"""Carrying a forecast's error on as it has lately changed: rough, but far cheaper than Risk."""

import math
from collections.abc import Sequence

from apjsc_ros.core.signal.tolerance import Tolerance

LARGEST = 1e3  # tolerances; an error beyond this, or NaN, needs no predicting and counts as none


class Trend:
    """The newest forecast's errors in ``channels``, in tolerances and with their signs.

    Attributes:
        scales: What turns each channel's difference into tolerances.
        rotations: Where among the channels each quaternion starts.
    """

    def __init__(self, tolerance: Tolerance, channels: list[int]) -> None:
        self.channels = channels
        self.rotations = [channels.index(s) for s in tolerance.rotations if s in channels]
        self.scales = [1 / tolerance.limits[channel] for channel in channels]
        for start in self.rotations:  # the angle is twice the distance between unit quaternions
            self.scales[start : start + 4] = [2 * self.scales[start]] * 4
        self.errors = self._earlier = [0.0] * len(channels)

    def begin(self, values: Sequence[float], estimate: Sequence[float]) -> None:
        """Follow a new forecast."""
        self.errors = self._earlier = self.between(values, estimate)

    def step(self, values: Sequence[float], estimate: Sequence[float]) -> None:
        self._earlier, self.errors = self.errors, self.between(values, estimate)

    def after(self, steps: float) -> float:
        """Return the worst error after so many more steps like the last."""
        return self.worst([e + steps * (e - old) for e, old in zip(self.errors, self._earlier)])

    def between(self, values: Sequence[float], estimate: Sequence[float]) -> list[float]:
        errors = [(values[c] - estimate[c]) * scale for c, scale in zip(self.channels, self.scales)]
        if not sum(map(abs, errors)) < LARGEST:
            return [error if abs(error) < LARGEST else 0.0 for error in errors]
        return errors

    def worst(self, errors: Sequence[float]) -> float:
        worst = max(map(abs, errors), default=0.0)
        for start in self.rotations:
            worst = max(worst, math.hypot(*errors[start : start + 4]))
        return worst
