"""Each expert's track record: how its earlier predictions turned out, heeded or not."""

from collections import deque
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, Recent
from apjsc_ros.core.policies.bounded.scales import DURATIONS, HORIZONS, NODES
from apjsc_ros.core.policies.bounded.timeline import Timeline

MEMORY = 96  # trials
LENGTH = 0.7  # lifetimes to wait before judging; longer shows more, but adapts later
MOST_OPEN = 6  # trials; reached only when lifetimes have suddenly shrunk, or with repeats
EDGE = 1.2  # slacks; the miss that scores half, since one just within is no failure
CLOSE = 0.05  # a squared miss below this is as good as none
LIKENESS = 1.5  # the power by which a trial's weight falls with the situations' squared distance
RECORDS = 6  # each of two scores, under each of three weightings

_AGES = np.arange(MEMORY, 0, -1, dtype=np.float32)
# Falling slowly, so that a rare situation is still remembered; then a short and a long memory.
_RECENCY = np.stack(((_AGES + 3) ** -0.5, 0.6**_AGES, 0.96**_AGES))


class _Trial(NamedTuple):
    position: float
    situation: Array
    predictions: Array  # in slacks
    slacks: Array


class Trials:
    """Scores how long each prediction lasted, and how close it came.

    Attributes:
        judged: The trials so far.
    """

    def __init__(self, timeline: Timeline, channels: int, experts: int, traits: int) -> None:
        self.judged = 0
        self._timeline, self._shape = timeline, (channels, RECORDS, experts)
        self._open: deque[_Trial] = deque()
        self._scores = Recent(MEMORY, channels, 2 * experts, dtype=np.float32)
        self._situations = Recent(MEMORY, channels, traits, dtype=np.float32)

    def open(self, situation: Array, predictions: Array, slacks: Array) -> None:
        """Put predictions, by horizon, channel and expert, on trial."""
        self._open.append(_Trial(self._timeline.now, situation, predictions, slacks))

    def judge(self, lifetime: float) -> None:
        """Close the trials that have run for long enough."""
        trials, due = self._open, self._timeline.now - min(LENGTH * lifetime, HORIZONS[-1])
        while trials and (trials[0].position <= due or len(trials) > MOST_OPEN):
            self._judge(trials.popleft(), lifetime)

    def records(self, situation: Array) -> Array:
        """Return scores by channel, record and expert: in like situations, lately, and ever."""
        if not self.judged:
            return np.zeros(self._shape, np.float32)
        differences = self._situations.rows - situation
        distances = np.einsum('tcp,tcp->ct', differences, differences)
        weights = _RECENCY[None, :, -len(differences) :].repeat(len(situation), 0)
        weights[:, 0] *= (1 + distances) ** -LIKENESS
        weights /= weights.sum(2, keepdims=True)
        records: Array = weights @ self._scores.rows.transpose(1, 0, 2)
        return records.reshape(self._shape)

    def _judge(self, trial: _Trial, lifetime: float) -> None:
        passed = int(HORIZONS.searchsorted(self._timeline.now - trial.position + 0.01))
        count = max(1, min(len(trial.predictions), passed))
        levels = self._timeline.at(trial.position + NODES[: count + 1])
        outcomes = ((levels[1:] - levels[0]) / trial.slacks).astype(np.float32)
        misses = np.square((trial.predictions[:count] - outcomes[..., None]) / EDGE)
        # A soft edge tells a near miss from a wild one, so that fewer trials are needed.
        alive = (1 / (1 + np.square(np.minimum(misses, 1e6)))).cumprod(0)
        scores = np.concatenate((4 * alive, -0.5 * np.log(CLOSE + misses)), 2)
        # Lasting much longer than usual is worth little: another channel ends the forecast.
        worth = DURATIONS[:count] / (LENGTH * lifetime + HORIZONS[:count]) ** 2
        means = (worth / worth.sum()).astype(np.float32) @ scores.reshape(count, -1)
        self._scores.extend(means.reshape(1, len(trial.slacks), -1))
        self._situations.extend(trial.situation[None])
        self.judged += 1
