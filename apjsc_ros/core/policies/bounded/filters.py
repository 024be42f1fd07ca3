"""Experts that need no learning: the best linear predictors of some simple random motions."""

import math
from functools import cache

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.scales import AGES, FEATURES, HORIZONS, SUMMARY, WINDOW

# Which derivative is pushed about at random, the slots over which a push fades, and the slots
# of motion that measurement noise is worth. Smooth motions need closer steps of it.
MOTIONS = (
    (0, math.inf, (1, 6, 100)),
    (1, 3, (0, 10)),
    (1, 16, (0, 3, 20)),
    (1, math.inf, (0, 2, 10, 60)),
    (2, math.inf, (0, 3, 7, 16, 40)),
    (3, 300, (0, 8, 20, 50)),
    (4, 30, (12, 40)),
)
COUNT = 1 + sum(len(noises) for _, _, noises in MOTIONS)  # with the plain hold


def predict(features: Array, horizons: int) -> Array:
    """Return each filter's change from the present value, by horizon, channel and filter."""
    changes: Array = features @ bank()[:horizons]
    return changes


@cache
def bank() -> Array:
    """Return the weights by horizon, feature and filter."""
    hold = np.zeros((len(HORIZONS), FEATURES))
    filters = [weights for motion in MOTIONS for weights in _wiener(*motion)]
    return np.stack([hold, *filters], axis=2)


def _wiener(derivative: int, fade: float, noises: tuple[int, ...]) -> list[Array]:
    """Return, for each noise, the weights of the features that predict with the least variance.

    Features and future changes are both linear in the pushes and the noise so far. Those are
    independent and alike, so the weights are a least-squares fit of the one to the other.
    """
    ages = np.arange(2 * WINDOW)  # of the pushes; older ones change the weights little
    response = np.exp(-np.arange(len(ages) + HORIZONS[-1]) / fade)
    for _ in range(derivative):
        response = response.cumsum()
    window = np.triu(response[ages - AGES[:, None]])
    seen = np.einsum('fw,wp->fp', SUMMARY, window)  # einsum, unlike @, starts no threads
    ahead = response[ages + HORIZONS.astype(int)[:, None]] - response[ages]
    # With seen.T = QR, the same fit has only as many rows as there are features.
    q, r = np.linalg.qr(seen.T)
    filters = []
    for slots in noises:
        noise = np.linalg.norm(response[:slots])
        given = np.vstack((r, noise * SUMMARY.T))
        wanted = np.vstack((q.T @ ahead.T, np.zeros((WINDOW, len(HORIZONS)))))
        wanted[FEATURES] = -noise  # a change is counted from the present, noisy sample
        filters.append(np.linalg.lstsq(given, wanted, rcond=None)[0].T)
    return filters
