"""Predicting the error that a forecast will have a little later, from its errors so far."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.ahead.leads import LEADS
from apjsc_ros.core.policies.bounded.ahead.trajectory import Trajectory
from apjsc_ros.core.policies.bounded.ahead.trend import LARGEST, Trend
from apjsc_ros.core.policies.bounded.arrays import Array, factorise

LAGS = (0, 1, 2, 3, 5, 8, 13)  # steps back to the errors that are used
BATCH, LATE_BATCH = 32, 96  # steps between two rounds of learning, at first and once settled
MEMORY = 1000  # examples that the weights rest on
SPREAD_MEMORY = 300
NOISE_MEMORY = 8  # steps; short, so that the spread follows a manoeuvre
POOLING = 0.3  # weight of the other channels' examples
RIDGE = 0.01
OUTLIER = 4  # spreads; a larger miss counts as this one
QUIET = 1e-3  # tolerances; no spread is taken to be smaller

_LAGS, _AHEAD, _LAGGED = np.array(LAGS), np.arange(LEADS + 1), itemgetter(*LAGS)
_EYE = np.eye(len(LAGS))
# From the lagged errors to the features: the newest, and the slopes between neighbours.
_FEATURES = np.vstack((_EYE[:1], (_EYE[:-1] - _EYE[1:]) / np.diff(_LAGS)[:, None]))


class _Step(NamedTuple):
    stamp_ns: int
    values: Sequence[float]
    noise: Array


@dataclass(slots=True)
class _Term:
    """The steps for which a forecast was the newest. Those before ``learned`` are done with."""

    trajectory: Trajectory
    start: int
    learned: int
    end: float = math.inf


class Residuals:
    """A ridge regression for each channel and lead, and the mean size of its own misses.

    The forecast already holds all that was known at its origin, so only the errors since then are
    news. That makes this cheap enough for every input. It takes them from ``trend``.
    """

    def __init__(self, trend: Trend) -> None:
        count = len(trend.channels)
        self._trend = trend
        self._step = -1
        self._steps: deque[_Step] = deque(maxlen=LATE_BATCH + LEADS + LAGS[-1] + 1)
        self._terms: deque[_Term] = deque()
        self._errors: deque[list[float]] = deque(maxlen=LAGS[-1] + 1)  # newest first
        self._moments = np.zeros((count, len(LAGS), len(LAGS) + LEADS + 1))
        self._weights: Array = np.zeros((LEADS + 1, len(LAGS), count))  # by lead, lag and channel
        self._weights[:, 0] = 1
        self._expected: Array | list[float] | None = None  # the error at the next step
        self._noise: Array = np.zeros(count)  # by how much that has lately been missed
        self._usual_noise = np.full(count, 10 * QUIET)
        self._spreads = np.sqrt(_AHEAD)[:, None] * np.ones(count)  # in noises, by lead
        self._examples = 4

    def begin(self, trajectory: Trajectory, stamp_ns: int, values: Sequence[float]) -> None:
        """Follow a new forecast, from the input that it is made of."""
        if not self._steps or stamp_ns != self._steps[-1].stamp_ns:
            self._add(stamp_ns, values)
        if self._terms:
            self._terms[-1].end = self._step + 1
        self._terms.append(_Term(trajectory, self._step, self._step))
        self._expected = self._trend.errors
        self._errors.extend([self._trend.errors] * (LAGS[-1] + 1))

    def skip(self, stamp_ns: int, values: Sequence[float]) -> None:
        """Take a step, and predict nothing."""
        self._errors.appendleft(self._trend.errors)
        self._add(stamp_ns, values)
        self._expected = None

    def predict(self, stamp_ns: int, values: Sequence[float], leads: slice) -> tuple[Array, Array]:
        """Take a step. Return the errors to expect and their spreads, by lead and channel."""
        self._errors.appendleft(self._trend.errors)
        lagged = np.array(_LAGGED(self._errors))
        if self._expected is not None:
            surprise = np.minimum(abs(lagged[0] - self._expected), 1)
            self._noise = self._noise + (surprise - self._noise) / NOISE_MEMORY
        self._add(stamp_ns, values)
        errors = (self._weights * lagged).sum(1)
        self._expected = errors[1]
        return errors[leads], self._spreads[leads] * (self._noise + self._usual_noise) + QUIET

    def _add(self, stamp_ns: int, values: Sequence[float]) -> None:
        self._step += 1
        self._steps.append(_Step(stamp_ns, values, self._noise))
        batch = BATCH if self._step < 6 * LATE_BATCH else LATE_BATCH
        if self._step % batch == 0 and (examples := self._collect()):
            self._learn(*map(np.concatenate, zip(*examples)))

    def _collect(self) -> list[tuple[Array, Array, Array]]:
        """Return the lagged errors, later errors and noises of the steps whose future is known."""
        stamps_ns, rows, noises = zip(*self._steps)
        values, first = np.array(rows, float)[:, self._trend.channels], self._step + 1 - len(rows)
        examples = []
        for term in self._terms:
            end = int(min(term.end, self._step - LEADS + 1))
            if term.learned >= end:
                continue
            start = max(term.start, term.learned - LAGS[-1])
            stretch = slice(start - first, end + LEADS - first)
            ages_ns = [stamp_ns - term.trajectory.origin_ns for stamp_ns in stamps_ns[stretch]]
            with np.errstate(all='ignore'):
                estimates = term.trajectory.at(np.array(ages_ns, float))
                errors = (values[stretch] - estimates) * self._trend.scales
                errors = np.where(abs(errors) < LARGEST, errors, 0)
            steps = np.arange(term.learned - start, end - start)[:, None]
            noise = np.array(noises[term.learned - first : end - first])
            examples.append((errors[np.maximum(steps - _LAGS, 0)], errors[steps + _AHEAD], noise))
            term.learned = end
        while self._terms and self._terms[0].learned >= self._terms[0].end:
            self._terms.popleft()
        return examples

    def _learn(self, lagged: Array, later: Array, noises: Array) -> None:
        count, size = len(lagged), len(LAGS)
        misses = abs(later - np.einsum('hlc,nlc->nhc', self._weights, lagged))
        self._examples = min(SPREAD_MEMORY, self._examples + count)
        share = count / self._examples
        self._usual_noise += (noises.mean(0) + QUIET - self._usual_noise) * share
        misses /= (noises + self._usual_noise)[:, None]
        spreads = np.minimum(misses, OUTLIER * self._spreads + 0.1).mean(0)
        self._spreads += (spreads - self._spreads) * share

        features = (_FEATURES @ lagged).transpose(2, 0, 1)
        changes = later.transpose(2, 0, 1) - features[..., :1]
        # Neither a surprise nor an error far beyond the tolerance should settle the weights.
        trust = 1 / (1 + np.square(misses[:, 1].T / 2)) / (1 + np.square(features).sum(2))
        self._moments *= math.exp(-count / MEMORY)
        both = np.concatenate((features, changes), 2)
        self._moments += (features * trust[..., None]).transpose(0, 2, 1) @ both
        system = self._moments + POOLING * self._moments.mean(0)
        _, inverse = factorise(system[..., :size] + RIDGE * _EYE)
        weights = inverse.transpose(0, 2, 1) @ (inverse @ system[..., size:])
        weights[:, 0] += 1
        self._weights = np.einsum('fl,cfh->hlc', _FEATURES, weights)
