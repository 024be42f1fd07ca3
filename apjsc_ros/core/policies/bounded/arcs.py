"""Experts that take neighbouring channels for a point that keeps turning as it does now."""

from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.scales import DURATIONS, NODES

# An arc starts from a polynomial through the newest samples. Each has the slots that this reaches
# to either side of its middle, its degree, and the slots for which the speed goes on changing.
ARCS = ((1, 2, 0), (2, 2, 0), (4, 2, 0), (1, 2, 1), (2, 2, 1), (5, 2, 1), (3, 3, 1), (8, 3, 1))
COUNT = len(ARCS)
TINY = 1e-24  # keeps a point at rest from dividing by zero


def _probes() -> Array:
    """Return the weights of the newest slots, oldest first, by quantity, slot and arc.

    The quantities are the velocity and acceleration at the middle, and the newest sample's noise.
    """
    probes = np.zeros((2 * max(ARCS)[0] + 1, 3, COUNT))
    for arc, (reach, degree, _) in enumerate(ARCS):
        powers = np.arange(-reach, reach + 1.0)[:, None] ** np.arange(degree + 1)
        terms = np.linalg.pinv(powers)
        noise = np.eye(len(powers))[-1] - powers[-1] @ terms
        probes[-len(powers) :, :, arc] = np.column_stack((terms[1], 2 * terms[2], noise))
    return probes.transpose(1, 0, 2).copy()


_PROBES = _probes()
_REACHES, _, _FADES = np.array(ARCS).T
# From the middle sample to the middle of each horizon's stretch, by horizon and arc.
_MIDDLES = (NODES[1:] - DURATIONS / 2)[:, None, None]
_ELAPSED = _MIDDLES + _REACHES
_GAINING = _REACHES - _FADES * np.expm1(-_MIDDLES / (_FADES + TINY))
_SUMS = np.tril(DURATIONS * np.ones((len(DURATIONS), 1)))  # from velocities to changes


class Arcs:
    """Vehicles and limbs hold a rate of turn for longer than an acceleration along an axis.

    Messages list vectors as x, y and z, so channels are taken in threes and quaternions whole.
    Where three channels are no vector, these experts predict badly and are not heeded.
    """

    def __init__(self, channels: Sequence[int], rotations: Sequence[int]) -> None:
        vectors: list[int] = []
        while len(vectors) <= channels[-1]:
            start = len(vectors)
            room = min([3, *(rotation - start for rotation in rotations if rotation >= start)])
            vectors += [start] * (room or 4)
        starts = np.take(vectors, channels)
        self._over_vector = (starts[:, None] == starts).astype(float)  # sums for each channel

    def predict(self, window: Array, horizons: int) -> Array:
        """Return each arc's change from the newest value, by horizon, channel and arc."""
        velocity, acceleration, noise = window[-_PROBES.shape[1] :].T @ _PROBES
        square = self._over_vector @ (velocity * velocity) + TINY
        gain = self._over_vector @ (velocity * acceleration) / square
        sideways = acceleration - gain * velocity
        rate = np.sqrt(self._over_vector @ (sideways * sideways) / square + TINY)

        turn = (rate * _ELAPSED[:horizons]).astype(np.float32)  # whose sines are far quicker
        velocities = velocity * np.cos(turn) + sideways / rate * np.sin(turn)
        velocities *= 1 + gain * _GAINING[:horizons]
        moved = _SUMS[:horizons, :horizons] @ velocities.reshape(horizons, -1)
        changes: Array = moved.reshape(velocities.shape) - noise
        return changes
