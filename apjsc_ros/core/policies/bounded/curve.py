"""Turning a predicted path into the few integers of a forecast."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, factorise
from apjsc_ros.core.policies.bounded.path import Path
from apjsc_ros.core.policies.bounded.scales import DURATIONS, NODES
from apjsc_ros.core.wire.forecast import SETTLED

DEGREE = 4  # enough for a swing out and back; a fifth saved no packet
FALLOFF = 2.5  # the power by which the chance that a forecast still matters falls with its age
TERM_BITS = 2.5  # what a term costs beyond the bits of its size
IN_FLIGHT = 0.02  # the worth of the time before a forecast arrives, which only steadies the fit
START_SLACK = 0.9  # of a unit; the rest is a margin for floating point

# Fits are prepared for lengths of a slot and for lifetimes that are rounded, so that they recur.
SLOT_STEPS, LIFETIME_STEPS = 16, 3  # in an octave
MOST_PREPARED = 256  # at about 40 kB each; a stream uses some ten

# The fits that are tried: whether in settling time, and over how many lifetimes. The short one
# is for a path with a turn that no polynomial can follow, and gives up the rest to get that far.
_SETTLES = np.array([[False], [False], [True]])
_EXTENTS = np.array([[3], [1], [np.inf]])

_POWERS = np.arange(DEGREE + 1)[:, None]
_DURATIONS = np.concatenate(([1], DURATIONS))  # the present sample counts for a slot
_IDENTITY = np.eye(DEGREE + 1)
_NODES = NODES.tolist()
_CURVES = len(_SETTLES) * (DEGREE + 1)  # to choose from: each fit, cut off at each degree
_TERM_BITS = np.tile(TERM_BITS * _POWERS, (len(_SETTLES), 1))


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


class _Fits(NamedTuple):
    """All of fitting that does not depend on the changes. Curves are by fit, then by degree.

    Attributes:
        slopes: From the changes after the present sample to the slope at every point.
        misses: From all changes to each curve's miss, at the present sample and each point in use.
        rounding: The mean square of what rounding adds to those.
        worth: Of the time that each point in use stands for.
        sizes: From all changes to each curve's terms, by power above 0 and curve.
        parts: From all changes to the parts, by curve.
        bases: For each fit, as in a Curve.
    """

    slopes: Array
    misses: Array
    rounding: Array
    worth: Array
    sizes: Array
    parts: Array
    bases: Sequence[Sequence[Sequence[float]]]


def fit(
    path: Path, span_ns: int, start_ns: int, arrival_ns: float, unit: float, bit_price: float
) -> list[Curve]:
    """Find for each channel the curve that stays near its path longest, for what it costs.

    Args:
        path: With its changes in steps.
        span_ns: The forecast's unit of time.
        start_ns: From the forecast's origin to the present sample.
        arrival_ns: How soon it can reach the estimator.
        unit: The error that is allowed, in steps.
        bit_price: The share by which one more bit has to make a curve last longer.
    """
    count, channels = path.changes.shape
    slot = _rounded(path.slot_ns / span_ns, SLOT_STEPS)
    in_flight = min(count, bisect_left(_NODES, arrival_ns / path.slot_ns))
    fits = _prepare(count, slot, _rounded(path.lifetime, LIFETIME_STEPS), in_flight)
    # Each point slides along the path, to the time that the fits are prepared for.
    slides = NODES[: count + 1] * (slot * span_ns / path.slot_ns) - start_ns / path.slot_ns
    slides[1:] -= path.slots
    changes = fits.slopes @ path.changes * slides[:, None]
    changes[1:] += path.changes

    misses = (fits.misses @ changes).reshape(-1, _CURVES, channels)
    # A curve that starts too far from the present sample is moved there as a whole.
    beyond = misses[0] - np.minimum(np.maximum(misses[0], -START_SLACK * unit), START_SLACK * unit)
    squares = (np.square(misses[1:] - beyond) + fits.rounding) / unit**2
    # The path is itself uncertain, so a miss within the unit already costs some of the time.
    worst = np.maximum.accumulate(squares.reshape(len(fits.worth), -1))
    lasts = fits.worth @ (1 / (1 + worst * (1 + worst)))
    bits = np.log2(1 + abs(fits.sizes @ changes)).reshape(DEGREE, _CURVES, channels)
    merit = np.log(lasts).reshape(_CURVES, channels) - bit_price * (
        np.add.reduce(bits) + _TERM_BITS
    )

    start, curves = start_ns / span_ns, []
    for choice, parts in zip(merit.argmax(0).tolist(), (fits.parts @ changes).T.tolist()):
        which, degree = divmod(choice, DEGREE + 1)
        settles = bool(_SETTLES[which, 0])
        clock = -SETTLED * math.expm1(-start) if settles else start
        curves.append(Curve(settles, parts[choice - degree : choice + 1], fits.bases[which], clock))
    return curves


def _rounded(value: float, steps: int) -> float:
    return float(2 ** (round(steps * math.log2(value)) / steps))


@lru_cache(MOST_PREPARED)
def _prepare(count: int, slot: float, lifetime: float, in_flight: int) -> _Fits:
    """Prepare for ``count`` points after the present sample. ``slot`` is in spans."""
    nodes = NODES[: count + 1]
    times, lives = nodes * slot, nodes / lifetime
    worth = _DURATIONS[: count + 1] * (1 + lives) ** -FALLOFF
    worth[:in_flight] *= IN_FLIGHT
    weights = worth / (1 + (lives / _EXTENTS) ** 8)
    powers = np.where(_SETTLES, -SETTLED * np.expm1(-times), times)[:, None] ** _POWERS
    weighted = powers * (weights / weights.sum(1)[:, None])[:, None]
    gram = weighted @ powers.transpose(0, 2, 1)
    # The ridge only keeps the matrix regular when there are fewer points than terms.
    factor, inverse = factorise(gram + _IDENTITY * (1e-13 * gram + 1e-11))
    # In the orthonormal basis, each degree adds one part and leaves the others as they are.
    # What follows is by point or power, fit, degree and change.
    parts, in_use = inverse @ weighted, range(max(1, in_flight), count + 1)
    shapes = (inverse @ powers).transpose(2, 0, 1)[[0, *in_use], ..., None]
    misses = (shapes * parts).cumsum(2) - np.eye(count + 1)[[0, *in_use], None, None]
    rounding = (np.square(shapes[1:] * factor.diagonal(0, 1, 2)[..., None]) / 12).cumsum(2)
    sizes = (inverse.transpose(2, 0, 1)[1:, ..., None] * parts).cumsum(2)
    return _Fits(
        slopes=np.array(np.gradient(np.eye(count + 1)[:, 1:], nodes, axis=0)),
        misses=misses.reshape(-1, count + 1),
        rounding=rounding.reshape(-1, _CURVES, 1),
        worth=worth[in_use.start :],
        sizes=sizes.reshape(-1, count + 1),
        parts=parts.reshape(-1, count + 1),
        bases=factor.transpose(0, 2, 1).tolist(),
    )
