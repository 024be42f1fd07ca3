"""Experts that recall what followed the most similar moments, which suits gaits and cycles."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, Recent
from apjsc_ros.core.policies.bounded.examples import MEMORY, Examples
from apjsc_ros.core.policies.bounded.scales import NODES

NEIGHBOURS = 8  # enough to average noise away, and few enough to share a phase
COMPARED = 14  # the newest features
SETTLING = 2  # lifetimes that must have followed a moment before it is of use
CLOSEST = 1e-3  # a squared distance below this is as good as a perfect match


class Analogues:
    """Compares all channels at once, since together they tell a cycle's phase best."""

    def __init__(self, examples: Examples, channels: int) -> None:
        self._examples = examples
        self._keys = Recent(MEMORY, (channels - 1) * COMPARED, dtype=np.float32)
        self._lengths = Recent(MEMORY, dtype=np.float32)  # squared

    def learn(self, count: int) -> None:
        """Index the newest ``count`` examples."""
        keys = self._examples.features.rows[-count:, :-1, :COMPARED].reshape(count, -1)
        self._keys.extend(keys)
        self._lengths.extend(np.einsum('ij,ij->i', keys, keys))

    def recall(self, features: Array, horizons: int, lifetime: float) -> tuple[Array, Array]:
        """Return the mean features of the nearest moments, and their mean changes by horizon."""
        examples = self._examples
        usable = examples.between(0, examples.timeline.now - SETTLING * lifetime - 2)
        if usable.stop - usable.start <= NEIGHBOURS:
            return np.zeros_like(features), np.zeros((horizons, len(features)))
        key = features[:-1, :COMPARED].ravel().astype(np.float32)
        distances = self._lengths.rows[usable] - np.einsum('ij,j', self._keys.rows[usable], 2 * key)
        nearest = distances.argpartition(NEIGHBOURS)[:NEIGHBOURS]
        weights = np.maximum(distances[nearest] + key @ key, CLOSEST, dtype=float) ** -1.5
        weights /= weights.sum()
        nearest += usable.start
        return (
            np.einsum('i,ijk', weights, examples.features.rows[nearest]),
            np.einsum('i,ijk', weights, examples.outcomes(nearest, NODES[: horizons + 1])),
        )
