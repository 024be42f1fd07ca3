"""All the experts of one stream, side by side."""

from collections.abc import Callable, Sequence

import numpy as np

from apjsc_ros.core.policies.bounded import arcs, filters
from apjsc_ros.core.policies.bounded.analogues import Analogues
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.examples import Examples
from apjsc_ros.core.policies.bounded.regression import MODELS, Regression
from apjsc_ros.core.policies.bounded.timeline import Timeline

# The odds that each expert starts with, in the order of their answers. Those that learn have a
# head start, since their record lags behind what they have learned. Two recall analogues.
FAVOUR = np.repeat(np.array([0, 0.7], np.float32), (filters.COUNT + arcs.COUNT, len(MODELS) + 2))
NAP = 8  # forecasts from one recall to the next, while analogues do worse than the regression

_REGRESSION = filters.COUNT + arcs.COUNT


class Experts:
    """The stamps' lateness is one more channel, the last.

    Args:
        standing: Returns how well each expert has done.
    """

    def __init__(
        self,
        timeline: Timeline,
        channels: Sequence[int],
        rotations: Sequence[int],
        standing: Callable[[], Array],
    ) -> None:
        count = len(channels) + 1
        self._arcs = arcs.Arcs([*channels, channels[-1] + 4], rotations)  # in a vector of its own
        self._examples = Examples(timeline, count)
        self._regression = Regression(self._examples, count)
        self._analogues = Analogues(self._examples, count)
        self._standing, self._asked, self._napping = standing, 0, False

    def learn(self, horizons: int, lifetime: float) -> None:
        """Learn from the timeline, if enough has been added to it."""
        if new := self._examples.collect(lifetime):
            self._regression.learn(horizons, lifetime)
            self._analogues.learn(new)

    def ask(self, window: Array, features: Array, horizons: int, lifetime: float) -> Array:
        """Return each expert's change from the newest value, by horizon, channel and expert."""
        if self._is_time_to_recall():
            alike, followed = self._analogues.recall(features, horizons, lifetime)
            both = np.array((features, features - alike))
            learned, difference = self._regression.predict(both, horizons)
            plain = followed[..., None]
            corrected = plain + difference[..., :1]  # for how the present differs
        else:
            (learned,) = self._regression.predict(features[None], horizons)
            plain = corrected = learned[..., :1]
        fixed = filters.predict(features, horizons), self._arcs.predict(window, horizons)
        return np.concatenate((*fixed, learned, plain, corrected), 2)

    def _is_time_to_recall(self) -> bool:
        """Analogues are the dearest experts, and most signals do not repeat."""
        self._asked += 1
        if self._asked % NAP:
            return not self._napping
        scores = self._standing().tolist()
        self._napping = max(scores[-2:]) < scores[_REGRESSION]
        return True
