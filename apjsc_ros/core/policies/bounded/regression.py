"""Experts that learn each channel's linear dynamics: ridge regression for every horizon."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, factorise
from apjsc_ros.core.policies.bounded.examples import BATCH, LARGEST_BATCH, Examples
from apjsc_ros.core.policies.bounded.scales import HORIZONS, SPACING

BAND = 4  # neighbouring horizons that share their examples, weights and normal equations
FEATURES = 13  # the newest, which are all that can be learned in time
MEMORIES = np.array([2000, 150])  # examples; one for what lasts, one for the present manoeuvre
RIDGE = 1e-4  # in squared units; far below the noise that a tolerance has to allow for
ROUGH = BAND + 1  # newest features whose differences tell how rough an example is

# Each model's memory, its number of features, and the weight that it gives to the other channels'
# examples. The first is the most exact in the long run, and the small, pooled one learns soonest.
MODELS = ((0, FEATURES, 0.05), (1, 8, 0.3))

_MEAN = np.full(BAND, 1 / BAND)


class Regression:
    """Predicts the change at each horizon as a weighted sum of a channel's features.

    A miss costs one packet however large it is. Examples therefore count for less the further
    they are missed, which leads to the likeliest outcome rather than to the mean one.

    Attributes:
        weights: By channel, feature, horizon and model.
    """

    def __init__(self, examples: Examples, channels: int) -> None:
        self._examples = examples
        bands = len(HORIZONS) // BAND
        self.weights = np.zeros((channels, FEATURES, len(HORIZONS), len(MODELS)))
        self._moments = np.zeros((bands, len(MEMORIES), channels, FEATURES, FEATURES + BAND))
        self._learned_until = [-1.0] * bands

    def predict(self, features: Array, horizons: int) -> Array:
        """Return changes by horizon, channel and model, for each of a stack of features."""
        count, channels, _ = features.shape
        weights = self.weights.reshape(channels, FEATURES, -1)[..., : horizons * len(MODELS)]
        changes: Array = features[..., :FEATURES].transpose(1, 0, 2) @ weights
        return changes.reshape(channels, count, horizons, -1).transpose(1, 2, 0, 3)

    def learn(self, horizons: int, lifetime: float) -> None:
        """Take in the examples whose outcomes have become known."""
        examples = self._examples
        for band, first in enumerate(range(0, horizons, BAND)):
            columns = slice(first, first + BAND)
            nodes = np.concatenate(([0], HORIZONS[columns]))
            known_until = examples.timeline.now - nodes[-1]
            new = examples.between(self._learned_until[band], known_until)
            # Only the horizons at which forecasts end repay training on every batch.
            decisive = nodes[1] / 1.2 <= lifetime <= 1.5 * nodes[-1]
            if new.stop - new.start <= (0 if decisive else min(2 * BATCH, new.start // 2)):
                continue
            new = slice(max(new.start, new.stop - 2 * LARGEST_BATCH), new.stop)
            self._learned_until[band] = examples.positions.rows[new.stop - 1]
            features = examples.features.rows[new, :, :FEATURES].transpose(1, 0, 2)
            outcomes = examples.outcomes(new, nodes).transpose(2, 0, 1)
            self._add(self._moments[band], self.weights[:, :, columns], features, outcomes)
            self._solve(self._moments[band], self.weights[:, :, columns])

    @staticmethod
    def _add(moments: Array, weights: Array, features: Array, outcomes: Array) -> None:
        misses = outcomes - features @ weights[..., 0].copy()
        bends = features[..., 1:ROUGH] - features[..., : ROUGH - 1]
        # Roughness keeps one wild example, such as the wake of a step, from settling the weights.
        trust = (1 + _mean_square(misses)) ** -1.5 / (1 + _mean_square(bends))
        moments *= np.exp(-features.shape[1] / MEMORIES)[:, None, None, None]
        both = np.concatenate((features, outcomes), 2)
        moments += (features * trust[..., None]).transpose(0, 2, 1) @ both

    @staticmethod
    def _solve(moments: Array, weights: Array) -> None:
        pooled = moments[:, :-1].sum(1) / (moments.shape[1] - 1)
        for model, (memory, size, pooling) in enumerate(MODELS):
            system = moments[memory, :, :size].copy()
            system[:-1] += pooling * pooled[memory, :size]  # lateness is no signal's kin
            diagonal = system.reshape(len(system), -1)[:, :: FEATURES + BAND + 1]
            # The relative part keeps the system regular where the absolute one is rounded away.
            diagonal += 1e-12 * diagonal + RIDGE / SPACING[:size]
            _, inverse = factorise(system[..., :size])
            parts = inverse @ system[..., FEATURES:]
            weights[:, :size, :, model] = inverse.transpose(0, 2, 1) @ parts


def _mean_square(values: Array) -> Array:
    result: Array = (values * values) @ _MEAN
    return result
