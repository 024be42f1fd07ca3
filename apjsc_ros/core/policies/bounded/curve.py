"""Turning a predicted path into the few integers of a forecast."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, factorise
from apjsc_ros.core.policies.bounded.scales import DURATIONS
from apjsc_ros.core.wire.forecast import SETTLED

DEGREE = 5  # enough for a swing out and back, and more than the allowance commonly pays for
FALLOFF = 2.5  # the power by which the chance that a forecast still matters falls with its age
TERM_BITS = 2.5  # what a term costs beyond the bits of its size
IN_FLIGHT = 0.02  # the worth of the time before a forecast arrives, which only steadies the fit
START_SLACK = 0.9  # of a unit; the rest is a margin for floating point

# The fits that are tried: whether in settling time, and over how many lifetimes. The short one
# is for a path with a turn that no polynomial can follow, and gives up the rest to get that far.
_SETTLES = np.array([[False], [False], [True]])
_EXTENTS = np.array([[3], [1], [np.inf]])

_POWERS = np.arange(DEGREE + 1)[:, None]
_DURATIONS = np.concatenate(([1], DURATIONS))  # the present sample counts for a slot
_IDENTITY = np.eye(DEGREE + 1)


class Curve(NamedTuple):
    """A channel's polynomial before rounding, in the orthonormal basis of one of the fits."""

    settles: bool
    parts: Sequence[float]
    basis: Sequence[Sequence[float]]  # by part and power: how much of the part a power has
    start: float  # the polynomial's argument at the present sample

    def terms(self, level: float, unit: float) -> list[int]:
        """Round to a curve that starts within a ``unit`` of ``level``. Both are in steps.

        Terms are rounded from the highest down, and each makes up for the rounding of those above.
        """
        terms = [0] * len(self.parts)
        rise = 0.0  # from the origin to the present sample
        for power in reversed(range(len(terms))):
            row, wanted = self.basis[power], self.parts[power]
            for higher in range(power + 1, len(terms)):
                wanted -= row[higher] * terms[higher]
            if power:
                terms[power] = round(wanted / row[power])
                rise = (rise + terms[power]) * self.start
        lowest = math.ceil(level - rise - START_SLACK * unit)
        highest = math.floor(level - rise + START_SLACK * unit)
        terms[0] = min(max(round(level + wanted / row[0]), lowest), highest)
        while len(terms) > 1 and not terms[-1]:
            terms.pop()
        return terms


class Fit(NamedTuple):
    """The curves for one path, and what it takes to fit the first kind to another."""

    curves: list[Curve]
    times: Array
    projection: Array  # by part and point
    basis: Sequence[Sequence[float]]

    def follow(self, start: float, changes: Array) -> list[Curve]:
        """Return the curves for other ``changes``, whose present sample is at ``start``."""
        first, second = self.times[:2].tolist()
        size = max(len(each.parts) for each in self.curves) + 1  # this path may bend more
        parts = self.projection[:size] @ changes
        parts[0] -= changes[0] * ((start - first) / max(second - first, 1e-9))
        return [Curve(False, own, self.basis, start) for own in parts.T.tolist()]


def fit(
    times: Array, changes: Array, lifetime: float, unit: float, bit_price: float, arrival: float = 0
) -> Fit:
    """Find for each channel the curve that stays near its path longest, for what it costs.

    Args:
        times: Of the present sample and then of each point, in spans from the origin.
        changes: From the present sample, in steps, by point and channel.
        lifetime: How long the forecast is likely to last, in spans.
        unit: The error that is allowed, in steps.
        bit_price: The share by which one more bit has to make a curve last longer.
        arrival: When the forecast can reach the estimator at the soonest, in spans.
    """
    lives = times / lifetime
    worth = _DURATIONS[: len(times)] * (1 + lives) ** -FALLOFF
    in_use = times >= min(arrival, times[-1])
    worth *= np.where(in_use, 1, IN_FLIGHT)
    weights = worth / (1 + (lives / _EXTENTS) ** 8)
    clocks = np.where(_SETTLES, -SETTLED * np.expm1(-times), times)
    powers = clocks[:, None] ** _POWERS
    weighted = powers * (weights / weights.sum(1)[:, None])[:, None]
    gram = weighted @ powers.transpose(0, 2, 1)
    # The ridge only keeps the matrix regular when there are fewer points than terms.
    factor, inverse = factorise(gram + _IDENTITY * (1e-13 * gram + 1e-11))
    # In the orthonormal basis, each degree adds one part and leaves the others as they are.
    # What follows is by fit, degree, point or power, and channel.
    projections = inverse @ weighted[..., 1:]
    parts = (projections @ changes)[:, :, None]
    shapes = (inverse @ powers)[..., 1:, None]

    misses = (shapes * parts).cumsum(1) - changes
    rounding = (np.square(shapes * factor.diagonal(0, 1, 2)[..., None, None]) / 12).cumsum(1)
    squares = (misses * misses + rounding) / unit**2
    # The path is itself uncertain, so a miss within the unit already costs some of the time.
    alive = 1 / np.maximum.accumulate(1 + squares * (1 + squares) * in_use[1:, None], 2)
    sizes = abs((inverse[:, :, 1:, None] * parts).cumsum(1))
    bits = np.log2(1 + sizes).sum(2) + TERM_BITS * _POWERS
    merit = np.log(worth[1:] @ alive) - bit_price * bits

    bases, starts = factor.transpose(0, 2, 1).tolist(), clocks[:, 0].tolist()
    curves = []
    choices = merit.reshape(-1, changes.shape[1]).argmax(0).tolist()
    for choice, all_parts in zip(choices, parts[:, :, 0].transpose(2, 0, 1).tolist()):
        which, degree = divmod(choice, DEGREE + 1)
        settles = bool(_SETTLES[which, 0])
        curves.append(Curve(settles, all_parts[which][: degree + 1], bases[which], starts[which]))
    return Fit(curves, times, projections[0], bases[0])
