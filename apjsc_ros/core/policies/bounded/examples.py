"""Past instants, with their features, from which the experts learn."""

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, Recent
from apjsc_ros.core.policies.bounded.scales import EDGES, FEATURES, SUMS_SUMMARY, WINDOW
from apjsc_ros.core.policies.bounded.timeline import Timeline

MEMORY = 1024  # examples; several strides of a gait
PER_LIFETIME = 5  # examples in a forecast's lifetime; closer ones would tell the same story
BATCH = 80  # examples that are worth the fixed cost of training
LARGEST_BATCH = 96  # keeps the matrices below the size at which BLAS starts threads
YOUTH = 6  # a young stream does not wait for a batch, only until it is older by 1 in this many


class Examples:
    """Features are by example, channel and feature. The stamps' lateness is the last channel."""

    def __init__(self, timeline: Timeline, channels: int) -> None:
        self.timeline = timeline
        self.positions = Recent(MEMORY)
        self.features = Recent(MEMORY, channels, FEATURES)
        self._newest = 0.0

    def collect(self, lifetime: float) -> int:
        """Add the examples up to now if there are enough to train on. Return how many."""
        now, stride = self.timeline.now, max(1, int(lifetime / PER_LIFETIME))
        count = min(LARGEST_BATCH, int((now - self._newest) / stride))
        if count < max(1, min(BATCH, now / stride / YOUTH)):
            return 0
        self._newest = now
        ages = stride * np.arange(count)[::-1]
        levels = self.timeline.latest(int(ages[0]) + WINDOW)[::-1]
        sums = np.zeros((len(levels) + 1, levels.shape[1]))
        np.cumsum(levels - levels[0], 0, out=sums[1:])
        sums = sums.take(ages[:, None] + EDGES, 0)
        self.positions.extend(now - ages)
        self.features.extend((SUMS_SUMMARY @ (sums[:, 1:] - sums[:, :1])).transpose(0, 2, 1))
        return count

    def between(self, after: float, until: float) -> slice:
        """Return the examples in a stretch of the timeline, as far as it is remembered."""
        bounds = max(after, self.timeline.start), until
        return slice(*self.positions.rows.searchsorted(bounds, 'right').tolist())

    def outcomes(self, which: slice | Array, nodes: Array) -> Array:
        """Return what followed: the change from the first node to each other, by example."""
        levels = self.timeline.at(self.positions.rows[which, None] + nodes)
        changes: Array = levels[:, 1:] - levels[:, :1]
        return changes
