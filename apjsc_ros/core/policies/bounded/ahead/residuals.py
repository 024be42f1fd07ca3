"""Predicting the error that a forecast will have a little later, from its errors so far."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter, sub
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.ahead.leads import LEADS
from apjsc_ros.core.policies.bounded.ahead.trajectory import Trajectory
from apjsc_ros.core.policies.bounded.ahead.trend import LARGEST, Trend
from apjsc_ros.core.policies.bounded.arrays import Array, factorise

LAGS = (0, 1, 2, 3, 5, 8, 13)  # steps back to the errors that are used
BATCH, LATE_BATCH = 32, 96  # steps between two rounds of learning, at first and once settled
MEMORY = 1000  # examples that the weights rest on
SPREAD_MEMORY = 300  # fewer, since a spread is one number and not seven
NOISE_MEMORY = 8  # steps; short, so that the spread follows a manoeuvre
POOLING = 0.3  # weight of the other channels' examples, for one that has seldom moved
RIDGE = 0.01  # squared tolerances; until errors are worth mention, the last one is just held
OUTLIER = 4  # spreads; a larger miss counts as this one
QUIET = 1e-3  # tolerances; no spread is taken to be smaller

_LAGS, _AHEAD, _LAGGED = np.array(LAGS), np.arange(LEADS + 1), itemgetter(*LAGS)
_EYE = np.eye(len(LAGS))
# From the lagged errors to the features: the newest, and the slopes between neighbours.
_FEATURES = np.vstack((_EYE[:1], (_EYE[:-1] - _EYE[1:]) / np.diff(_LAGS)[:, None]))


class _Step(NamedTuple):
    stamp_ns: int
    values: Sequence[float]
    noise: list[float]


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
        self._weights: Array = np.zeros((count, len(LAGS), LEADS + 1))
        self._weights[:, 0] = 1
        self._expected: list[float] | None = None  # the error at the next step
        self._noise = [0.0] * count  # by how much that has lately been missed
        self._usual_noise = np.full((count, 1, 1), 10 * QUIET)
        self._spreads = np.ones((count, 1, 1)) * np.sqrt(_AHEAD)  # in noises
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
        """Take a step. Return the errors to expect and their spreads, by channel, 1 and lead."""
        self._errors.appendleft(self._trend.errors)
        if self._expected is not None:
            surprises = map(abs, map(sub, self._trend.errors, self._expected))
            self._noise = [
                noise + ((surprise if surprise < 1 else 1) - noise) / NOISE_MEMORY
                for noise, surprise in zip(self._noise, surprises)
            ]
        self._add(stamp_ns, values)
        known = np.array((self._noise, *_LAGGED(self._errors))).T[:, None]
        errors = known[..., 1:] @ self._weights
        self._expected = errors[:, 0, 1].tolist()
        noise = known[..., :1] + self._usual_noise
        return errors[..., leads], self._spreads[..., leads] * noise + QUIET

    def _add(self, stamp_ns: int, values: Sequence[float]) -> None:
        self._step += 1
        self._steps.append(_Step(stamp_ns, values, self._noise))
        batch = BATCH if self._step < 6 * LATE_BATCH else LATE_BATCH
        if self._step % batch == 0:
            with np.errstate(all='ignore'):
                examples = self._collect()
            if examples:
                self._learn(*examples)

    def _collect(self) -> tuple[Array, Array, Array] | None:
        """Return the lagged errors, later errors and noises of the steps whose future is known.

        Each is by channel and step first.
        """
        stamps_ns, rows, noises = zip(*self._steps)
        first = self._step + 1 - len(rows)
        times_ns = np.array([stamp_ns - stamps_ns[0] for stamp_ns in stamps_ns], float)
        # The stretches of all terms are laid end to end. An example has a place in that line.
        estimates, line, places, starts = [], list[int](), list[int](), list[int]()
        for term in self._terms:
            end = int(min(term.end, self._step - LEADS + 1))
            if term.learned >= end:
                continue
            start, stop = max(term.start, term.learned - LAGS[-1]) - first, end + LEADS - first
            age_ns = float(stamps_ns[0] - term.trajectory.origin_ns)
            estimates.append(term.trajectory.at(times_ns[start:stop] + age_ns))
            places += range(
                len(line) + term.learned - first - start, len(line) + stop - LEADS - start
            )
            starts += [len(line)] * (end - term.learned)
            line += range(start, stop)
            term.learned = end
        while self._terms and self._terms[0].learned >= self._terms[0].end:
            self._terms.popleft()
        if not places:
            return None
        values = np.array(rows, float).T[self._trend.channels].take(line, 1)
        errors = (values - np.concatenate(estimates, 1)) * np.array(self._trend.scales)[:, None]
        errors = np.where(abs(errors) < LARGEST, errors, 0)
        at, earliest = np.array((places, starts))[..., None]
        noise = np.array([noises[line[place]] for place in places]).T[..., None]
        return errors.take(np.maximum(at - _LAGS, earliest), 1), errors.take(at + _AHEAD, 1), noise

    def _learn(self, lagged: Array, later: Array, noises: Array) -> None:
        count, size = lagged.shape[1], len(LAGS)
        misses = abs(later - lagged @ self._weights)
        self._examples = min(SPREAD_MEMORY, self._examples + count)
        share = count / self._examples
        self._usual_noise += (noises.mean(1, keepdims=True) + QUIET - self._usual_noise) * share
        misses /= noises + self._usual_noise
        spreads = np.minimum(misses, OUTLIER * self._spreads + 0.1).mean(1, keepdims=True)
        self._spreads += (spreads - self._spreads) * share

        features = lagged @ _FEATURES.T
        changes = later - features[..., :1]
        # Neither a surprise nor an error far beyond the tolerance should settle the weights.
        trust = 1 / (1 + np.square(misses[..., 1] / 2)) / (1 + np.square(features).sum(2))
        self._moments *= math.exp(-count / MEMORY)
        both = np.concatenate((features, changes), 2)
        self._moments += (features * trust[..., None]).transpose(0, 2, 1) @ both
        system = self._moments + POOLING * self._moments.mean(0)
        _, inverse = factorise(system[..., :size] + RIDGE * _EYE)
        weights = inverse.transpose(0, 2, 1) @ (inverse @ system[..., size:])
        weights[:, 0] += 1
        self._weights = _FEATURES.T @ weights
