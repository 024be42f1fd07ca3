"""All the experts of one stream, side by side."""

from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.policies.bounded import arcs, filters
from apjsc_ros.core.policies.bounded.analogues import Analogues
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.examples import Examples
from apjsc_ros.core.policies.bounded.regression import MODELS, Regression
from apjsc_ros.core.policies.bounded.timeline import Timeline

EXPERTS = filters.COUNT + arcs.COUNT + len(MODELS) + 2  # two recall analogues

_FILTERS = slice(filters.COUNT)
_MODELS = slice(filters.COUNT + arcs.COUNT, filters.COUNT + arcs.COUNT + len(MODELS))


class Experts:
    """The stamps' lateness is one more channel, the last."""

    def __init__(
        self, timeline: Timeline, channels: Sequence[int], rotations: Sequence[int]
    ) -> None:
        count = len(channels) + 1
        self._arcs = arcs.Arcs([*channels, channels[-1] + 4], rotations)  # in a vector of its own
        self._examples = Examples(timeline, count)
        self._regression = Regression(self._examples, count)
        self._analogues = Analogues(self._examples, count)

    def learn(self, horizons: int, lifetime: float) -> None:
        """Learn from the timeline, if enough has been added to it."""
        if new := self._examples.collect(lifetime):
            self._regression.learn(horizons, lifetime)
            self._analogues.learn(new)

    def ask(self, window: Array, features: Array, horizons: int, lifetime: float) -> Array:
        """Return each expert's change from the present value, by horizon, channel and expert."""
        alike, followed = self._analogues.recall(features, horizons, lifetime)
        both = np.array((features, features - alike))
        learned, difference = self._regression.predict(both, horizons)
        answers = (
            filters.predict(features, horizons),
            self._arcs.predict(window, horizons),
            learned,
            followed[..., None],
            followed[..., None] + difference[..., :1],  # corrected for how the present differs
        )
        return np.concatenate(answers, 2)

    def as_filter(self, trust: Array) -> Array:
        """Return the linear experts' blend as weights, by horizon, channel and feature."""
        fixed, learned = trust[..., _FILTERS] + 1e-9, trust[..., _MODELS] + 1e-9
        models = self._regression.weights[:, :, : len(trust)]
        weights: Array = fixed @ filters.bank()[: len(trust)].transpose(0, 2, 1)
        weights[..., : models.shape[1]] += np.einsum('hcm,cfhm->hcf', learned, models)
        weights /= (fixed.sum(2) + learned.sum(2))[..., None]
        return weights
