"""Blending the experts by how long their earlier predictions would have lasted."""

from collections import deque
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, Recent
from apjsc_ros.core.policies.bounded.scales import DURATIONS, FEATURES, HORIZONS, NODES
from apjsc_ros.core.policies.bounded.timeline import Timeline

MEMORY = 192  # trials; older ones count for little, and more would make BLAS start threads
TRIAL = 1.5  # lifetimes to wait before judging; longer shows more, but adapts later
EDGE = 1.2  # times the slack: the miss that scores half, since one just within is no failure
MOST_OPEN = 16  # trials; reached only when lifetimes have suddenly shrunk
CONSENSUS = 0.4  # weight of all channels' mean standing, which is less noisy than one's own
DECISIVENESS = 8  # log odds for each lifetime that an expert is ahead by
STILL = 0.02  # units a slot; less motion than this is all the same situation
LIKENESS = 1.5  # the power by which a trial's weight falls with the situations' squared distance
AGEING = 0.5  # and with its age: slowly, so that a rare situation is still remembered


def _probes() -> Array:
    """Return the sums of features whose sizes describe a situation: speed, bends and jolt."""
    slopes = np.eye(FEATURES)
    bends = slopes[:-1] - slopes[1:]
    slow_bend = slopes[2:4].mean(0) - slopes[4:7].mean(0)
    return np.array([slopes[:3].mean(0), bends[0], bends[1], slow_bend, bends[1] - bends[2]])


_PROBES = _probes()


class _Trial(NamedTuple):
    position: float
    situation: Array
    predictions: Array


class Ensemble:
    """Scores every expert on every forecast, whether or not it was heeded.

    An expert's standing on a channel is its mean score, with more weight on recent trials and on
    those in situations like the present one.
    """

    def __init__(self, timeline: Timeline, channels: int, experts: int) -> None:
        self._timeline = timeline
        self._open: deque[_Trial] = deque()
        self._scores = Recent(MEMORY, channels, experts, dtype=np.float32)
        self._situations = Recent(MEMORY, len(_PROBES), channels, dtype=np.float32)
        self._recency = (np.arange(MEMORY, 0, -1, dtype=np.float32)[:, None] + 3) ** -AGEING

    def blend(self, features: Array, predictions: Array, lifetime: float, slack: float) -> Array:
        """Return the change to expect, by horizon and channel, and put the experts on trial.

        ``slack`` is the error allowed, in units.
        """
        now, trials, edge = self._timeline.now, self._open, EDGE * slack
        wait = min(TRIAL * lifetime, HORIZONS[-1])
        while trials and (now - trials[0].position >= wait or len(trials) > MOST_OPEN):
            self._judge(trials.popleft(), lifetime, edge)
        situation = np.log(abs(_PROBES @ features.T) + STILL, dtype=np.float32)
        trials.append(_Trial(now, situation, predictions))

        standing = self._standing(situation)
        best = standing.argmax(1)
        channels = np.arange(len(best))
        weights = np.exp(DECISIVENESS * (standing - standing[channels, best, None]))
        # Halfway between two futures is neither, so an expert counts as far as it backs the best.
        dissent = predictions - predictions[:, channels, best, None]
        weights = weights / (edge**2 + dissent * dissent)
        blended: Array = np.einsum('hce,hce->hc', weights, predictions) / weights.sum(2)
        return blended

    def _standing(self, situation: Array) -> Array:
        differences = self._situations.rows - situation
        distances = np.einsum('tpc,tpc->tc', differences, differences)
        weights = self._recency[MEMORY - len(distances) :] * (1 + distances) ** -LIKENESS
        # Dividing by the norm, not the sum, makes a lead count for more the more trials bear on it.
        weights /= np.sqrt(np.einsum('tc,tc->c', weights, weights))
        standing: Array = (weights.T[:, None] @ self._scores.rows.transpose(1, 0, 2))[:, 0]
        standing += standing.sum(0) * (CONSENSUS / len(standing))
        return standing

    def _judge(self, trial: _Trial, lifetime: float, edge: float) -> None:
        """Score each expert with the time, in lifetimes, that it stayed within ``edge``."""
        passed = HORIZONS.searchsorted(self._timeline.now - trial.position + 0.01)
        count = min(len(trial.predictions), int(passed))
        levels = self._timeline.at(trial.position + NODES[: count + 1])[:, :-1, None]
        misses = np.square((trial.predictions[:count] - (levels[1:] - levels[0])) / edge)
        # A soft edge tells a near miss from a wild one, so that fewer trials are needed.
        alive = (1 / (1 + misses * misses)).cumprod(0)
        # Lasting much longer than usual is worth little: another channel ends the forecast.
        worth = DURATIONS[:count] / lifetime / (1 + HORIZONS[:count] / (TRIAL * lifetime)) ** 2
        self._scores.extend(np.einsum('h,hce', worth, alive)[None])
        self._situations.extend(trial.situation[None])
