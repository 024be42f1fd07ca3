"""Using a blend of the experts again as one linear filter, at a fraction of the cost."""

from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.experts import Experts
from apjsc_ros.core.policies.bounded.path import Path

FAITHFUL = 0.4  # slacks within which an old filter has to match a new blend
MOST_USES = 7


class Basis(NamedTuple):
    """A path and what it was made of. ``trust`` is by horizon, channel and expert."""

    path: Path
    trust: Array
    features: Array
    slacks: Array


class Shortcut:
    """Earns its uses: more for each time that the last filter would have done for a new blend.

    Attributes:
        uses: How often ``predict`` may still stand in for the experts.
    """

    def __init__(self) -> None:
        self.uses = self._earned = 0
        self._weights: Array | None = None

    def renew(self, basis: Basis, experts: Experts) -> None:
        path, trust, features, slacks = basis
        if self._weights is not None:
            count = min(len(self._weights), int(path.ahead_ns.searchsorted(path.lifetime_ns)) + 1)
            count = min(count, len(path.changes))
            misses = np.einsum('hcf,cf->hc', self._weights[:count], features)
            misses[:, :-1] -= path.changes[:count]  # and the stamps have to be on time
            faithful = (abs(misses) < FAITHFUL * slacks).all()
            self._earned = min(MOST_USES, 2 * self._earned + 1) if faithful else self._earned // 4
        self._path, self._weights, self.uses = path, experts.as_filter(trust), self._earned

    def predict(self, features: Array) -> Path:
        """Return a path with the same times as the last, from newer features."""
        assert self._weights is not None
        self.uses -= 1
        return self._path._replace(changes=np.einsum('hcf,cf->hc', self._weights, features)[:, :-1])
