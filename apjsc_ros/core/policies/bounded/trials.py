"""Trusting each expert as far as its earlier predictions came true, heeded or not."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.scales import HORIZONS
from apjsc_ros.core.policies.bounded.timeline import Timeline

OPEN = 12  # predictions on trial; what an older one has yet to show is of little use by then
CLOSE = 0.05  # squared slacks; a smaller miss is about as good as none
MEMORIES = np.array([0.55, 0.96], np.float32)  # for each forecast: this manoeuvre, and the long run
SHARPNESS = 14  # of the softmax; with less, poor experts dilute it, and with more, chance decides
KINSHIP = 0.45  # the share of a score that is the mean of all channels, which is less noisy
DOUBT = 0.1  # trials without merit that each record starts with, for horizons that are seldom met
DISSENT = 2  # squared slacks from the blend that halve a trust, so that no wild guess drags it

_MIDDLE_ODDS = SHARPNESS * CLOSE**-0.25  # half the best; less this, exp fits in a float32

# How much a trial at one horizon (column) says of each (row). Further ones say more than nearer
# ones, since an expert that only follows the noise does well just ahead.
_APART = np.log(HORIZONS)[None] - np.log(HORIZONS)[:, None] + 0.4
_BEARING = (1 + _APART**2) ** -2
_BEARING = (_BEARING / _BEARING.sum(1, keepdims=True)).astype(np.float32)


class Trials:
    """Scores each horizon of a prediction as soon as it has passed.

    Predictions are in slacks, by horizon, channel and expert. Lateness is the last channel.
    """

    def __init__(self, timeline: Timeline, channels: int, favour: Array) -> None:
        self._timeline, self._opened, self._favour = timeline, 0, favour - _MIDDLE_ODDS
        self._predictions = np.zeros((OPEN, len(HORIZONS), channels, len(favour)), np.float32)
        self._due = np.full((OPEN, len(HORIZONS)), np.inf)
        self._levels, self._slacks = np.zeros((OPEN, channels)), np.ones((OPEN, 1))
        self._scores = np.zeros((len(MEMORIES), len(HORIZONS), channels * len(favour)), np.float32)
        self._counts = np.zeros((len(MEMORIES), len(HORIZONS)), np.float32)
        self._ones = np.ones((len(favour), 1), np.float32)
        self._kin = np.eye(channels, dtype=np.float32) * (1 - KINSHIP)
        self._kin[:, :-1] += KINSHIP / max(1, channels - 1)

    def open(self, predictions: Array, levels: Array, slack: float) -> None:
        """Put on trial what is predicted from the present ``levels``."""
        place, count = self._opened % OPEN, len(predictions)
        self._opened += 1
        self._predictions[place, :count] = predictions
        self._levels[place], self._slacks[place] = levels, slack
        self._due[place] = HORIZONS + self._timeline.now
        self._due[place, count:] = np.inf

    def judge(self) -> None:
        """Score the horizons that have passed since the last time."""
        places, horizons = passed = (self._due <= self._timeline.now).nonzero()
        if not len(places):
            return
        outcomes = self._timeline.at(self._due[passed]) - self._levels.take(places, 0)
        outcomes /= self._slacks.take(places, 0)
        self._due[passed] = np.inf
        misses = self._predictions[passed] - outcomes.astype(np.float32)[..., None]
        # A wild miss is hardly worse than a clear one: either costs one packet.
        scores = self._kin @ (1 / np.sqrt(np.sqrt(misses * misses + CLOSE)))
        bearing = _BEARING.take(horizons, 1)
        self._scores *= MEMORIES[:, None, None]
        self._scores += bearing @ scores.reshape(len(places), -1)
        self._counts = self._counts * MEMORIES[:, None] + np.add.reduce(bearing, 1)

    def standing(self) -> Array:
        """Return each expert's score in the long run, over all horizons and channels."""
        scores: Array = self._scores[-1].sum(0).reshape(len(self._kin), -1)[:-1].sum(0)
        return scores

    def blend(self, predictions: Array) -> Array:
        """Return the mean of the predictions, weighted by a softmax of the experts' scores."""
        rows = predictions.reshape(-1, len(self._ones))
        trust = self._trust(len(predictions))
        dissent = rows - _mean(rows, trust, self._ones)
        blend = _mean(rows, trust / (DISSENT + dissent * dissent), self._ones)
        return blend.reshape(len(predictions), -1)

    def _trust(self, horizons: int) -> Array:
        """Return the trust by horizon and channel together, and by expert."""
        shares = SHARPNESS / (self._counts[:, :horizons] + DOUBT)
        odds = shares.T[:, None] @ self._scores[:, :horizons].transpose(1, 0, 2)
        trust: Array = np.exp(odds.reshape(-1, len(self._ones)) + self._favour)
        return trust


def _mean(predictions: Array, trust: Array, ones: Array) -> Array:
    """Return the weighted mean of each row. A product with ``ones`` is far quicker than a sum."""
    mean: Array = (trust * predictions).dot(ones) / trust.dot(ones)
    return mean
