"""Theorem 1 against a simulation of the channel alone."""

from statistics import fmean

import numpy as np

from apjsc_ros.core.policies.paper.erasure import expected_peak_growth
from apjsc_ros.offline.paper.confidence import jackknife
from apjsc_ros.offline.paper.table import Cell, Table
from apjsc_ros.offline.paper.trial import SLOT
from apjsc_ros.offline.workers import Runner

ORDER = 3
EPISODE_LENGTH = 40
SUCCESS_PROBABILITIES = (1.0, 0.75, 0.5)
INTERVALS = (1, 2, 3, 4, 6, 8, 10, 14, 20)  # Z
EPISODES = 5000  # in a run


def simulate(interval: int, success_probability: float, seed: int) -> float:
    """Return the mean over consecutive episodes of the largest Y at a delivery, in slots."""
    generator = np.random.default_rng(seed)
    attempts = generator.geometric(success_probability, EPISODES * EPISODE_LENGTH)
    (delivered,) = np.nonzero(attempts <= interval)
    sampled = delivered * float(interval)
    arrived = (sampled + attempts[delivered] - 1)[ORDER + 1 :]
    growth = np.zeros(len(attempts))
    growth[delivered[ORDER + 1 :]] = np.prod(
        [arrived - sampled[ORDER - j : -1 - j] for j in range(ORDER + 1)], axis=0
    )
    return float(growth.reshape(EPISODES, EPISODE_LENGTH).max(axis=1).mean())


def theorem(run: Runner, runs: int) -> Table:
    points = [(interval, p) for p in SUCCESS_PROBABILITIES for interval in INTERVALS]
    jobs = [(*point, seed) for seed in range(1, runs + 1) for point in points]
    unit = SLOT ** (ORDER + 1)
    means = [unit * mean for mean in run('running', simulate, jobs)]
    cells = [
        Cell(
            (f'{p:g}', str(interval)),
            unit * expected_peak_growth(interval, p, EPISODE_LENGTH, ORDER),
            (jackknife(means[index :: len(points)], fmean),),
        )
        for index, (interval, p) in enumerate(points)
    ]
    title = f'Theorem 1: expected peak Y in s^{ORDER + 1} (N = {ORDER}, D = {EPISODE_LENGTH})'
    return Table(title, ('p_s', 'Z'), ('simulation',), cells, '.2e', 0.10, source='theorem')
