"""A small network that says how far to trust each expert.

Its weights come from ``training/``, which fits them to made-up signals alone.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.scales import HORIZONS

FILE = Path(__file__).with_name('gate.npz')
FAINT = 0.02  # of the most trusted expert's weight; one with less has no say
DISSENT = 2.0  # squared slacks from the first blend, at which an expert's weight is halved

_KNOTS = np.log([1, 3, 9, 30, 120])  # the horizons that have weights of their own
BETWEEN_KNOTS = np.stack(
    [np.interp(np.log(HORIZONS), _KNOTS, row) for row in np.eye(len(_KNOTS))], 1
).astype(np.float32)


class Case(NamedTuple):
    """All that one blend rests on, with changes in slacks.

    Attributes:
        inputs: By channel: its traits, and the state of the stream.
        records: By channel, record and expert.
        predictions: By horizon, channel and expert.
    """

    inputs: Array
    records: Array
    predictions: Array


class Blend(NamedTuple):
    """The changes to expect, by horizon and channel, and how far each expert was trusted."""

    changes: Array
    trust: Array


class Gate:
    """Two layers for each channel, of which the second also sees the mean of all channels."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {name: np.array(each, np.float32) for name, each in weights.items()}

    def blend(self, case: Case) -> Blend:
        inputs, records, predictions = case
        channels, _, experts = records.shape
        usual = records.sum(2, keepdims=True) / experts
        leads = records - usual
        seen = np.concatenate((inputs, usual[..., 0], leads.max(2), leads[:, -1]), 1)
        first = np.maximum(self._layer('first', seen), 0)
        shared = self._layer('shared', first.sum(0) / channels)
        hidden = first + np.maximum(self._layer('second', first) + shared, 0)

        knots = len(_KNOTS)
        odds = self._layer('favour', hidden).reshape(channels, knots, experts)
        odds += self._layer('heed', hidden).reshape(channels, knots, -1) @ leads
        # All channels' records together are less noisy than one's own. Lateness is no signal's kin.
        consensus = leads[:-1].sum(0) / max(1, channels - 1)
        odds += self._layer('follow', hidden).reshape(channels, knots, -1) @ consensus
        odds = (BETWEEN_KNOTS[: len(predictions)] @ odds).transpose(1, 0, 2)
        trust = np.maximum(np.exp(odds - odds.max(2, keepdims=True)) - FAINT, 0)
        # Halfway between two futures is neither, so those count most that most others agree with.
        agreed = trust / (DISSENT + np.square(predictions - _mean(predictions, trust)[..., None]))
        return Blend(_mean(predictions, agreed), trust)

    def _layer(self, name: str, values: Array) -> Array:
        result: Array = values @ self._weights[name] + self._weights[name + '.bias']
        return result


@cache
def trained() -> Gate:
    with np.load(FILE) as weights:
        return Gate(weights)


def _mean(predictions: Array, trust: Array) -> Array:
    means: Array = np.einsum('hce,hce->hc', trust, predictions) / np.einsum('hce->hc', trust)
    return means
