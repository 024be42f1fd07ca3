"""Comparing policies at an achieved error, or at an achieved count, which no setting gives."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from scipy.interpolate import make_interp_spline

from apjsc_ros.offline.paper.trial import SLOT, Outcome, Setup, measure

PILOT_SEED = 0  # the runs that are reported count from 1
PILOT_TRIES = 5
NEAR = {'error': 0.15, 'transmissions': 0.02}  # the relative miss that ends a search
LARGEST_STEP = math.log(30)


def aim(setup: Setup, quantity: str, targets: Sequence[float]) -> list[float]:
    """Return for each target a knob that brings ``quantity``, a field of Outcome, near to it.

    Error and count go roughly as powers of the knob, so this is a secant search on logarithms.
    It works back from the last target, which should be the one with the fewest packets.
    """
    uniform = setup.policy == 'uniform'
    knob = 20 * SLOT if uniform else 0.1
    # First guesses of the power, which the search corrects.
    power = (2.0 if uniform else 1.0) if quantity == 'error' else (-1.0 if uniform else -0.4)
    least, most = sorted([power / 2, power * 3])
    value = getattr(measure(setup, knob, PILOT_SEED), quantity)
    knobs = []
    for target in reversed(targets):
        for _ in range(PILOT_TRIES):
            if abs(miss := math.log(target / value)) < NEAR[quantity]:
                break
            step = min(max(miss / power, -LARGEST_STEP), LARGEST_STEP)
            knob *= math.exp(step)
            before, value = value, getattr(measure(setup, knob, PILOT_SEED), quantity)
            power = min(max(math.log(value / before) / step, least), most)
        knobs.append(knob)
    return knobs[::-1]


def sweep(setup: Setup, knobs: Sequence[float], seed: int) -> list[Outcome]:
    return [measure(setup, knob, seed) for knob in knobs]


def transmissions_at(error: float, sweeps: Sequence[Sequence[Outcome]]) -> float:
    return _interpolate(error, [(each.error, each.transmissions) for each in _means(sweeps)])


def error_at(transmissions: float, sweeps: Sequence[Sequence[Outcome]]) -> float:
    return _interpolate(transmissions, _means(sweeps))


def _means(sweeps: Sequence[Sequence[Outcome]]) -> list[Outcome]:
    """Average the runs at each knob."""
    return [Outcome(*map(fmean, zip(*runs))) for runs in zip(*sweeps)]


def _interpolate(x: float, points: Sequence[tuple[float, float]]) -> float:
    """Read y off straight lines between the points on log-log axes, continued at both ends."""
    xs, ys = np.log(sorted(points)).T
    return math.exp(make_interp_spline(xs, ys, k=1)(math.log(x)))
