"""Measuring how wrong an estimate is."""

import math
from collections.abc import Sequence
from operator import sub, truediv

from apjsc_ros.core.signal.rotation import angle


class Tolerance:
    """The error allowed on each channel. Each part of a quaternion carries its whole angle."""

    def __init__(self, limits: Sequence[float], rotations: Sequence[int] = ()) -> None:
        self.limits = tuple(limits)
        self.rotations = tuple(rotations)

    def scaled(self, factor: float) -> 'Tolerance':
        return Tolerance([limit * factor for limit in self.limits], self.rotations)

    def errors(self, values: Sequence[float], estimate: Sequence[float]) -> list[float]:
        """Return each channel's error. NaN matches NaN, and is infinitely far from all else."""
        errors: list[float] = list(map(abs, map(sub, values, estimate)))
        if math.isnan(sum(errors)):
            for index, (true, guess) in enumerate(zip(values, estimate)):
                if math.isnan(errors[index]):
                    same = true == guess or (math.isnan(true) and math.isnan(guess))
                    errors[index] = 0.0 if same else math.inf
        for start in self.rotations:
            part = slice(start, start + 4)
            turn = angle(values[part], estimate[part])
            if turn is None:
                turn = math.inf if any(errors[part]) else 0.0
            errors[part] = turn, turn, turn, turn
        return errors

    def worst(self, errors: Sequence[float]) -> float:
        """Return the largest of ``errors``, in tolerances."""
        return max(map(truediv, errors, self.limits)) if errors else 0.0

    def ratio(self, values: Sequence[float], estimate: Sequence[float]) -> float:
        """Return the largest error of ``estimate``, in tolerances."""
        return self.worst(self.errors(values, estimate))
