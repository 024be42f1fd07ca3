"""How far the experts look back and ahead, in slots."""

from itertools import pairwise

import numpy as np

# The past is summarised by its means between these ages: sample by sample at first and then ever
# more coarsely, since old detail says little and every further feature has to be learned.
EDGES = np.array([0, 1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 36, 54, 80, 120, 180, 270, 400])
WINDOW = int(EDGES[-1])
AGES = np.arange(WINDOW)
_MEANS = np.array([((new <= AGES) & (old > AGES)) / (old - new) for new, old in pairwise(EDGES)])
_RISES = _MEANS[:-1] - _MEANS[1:]

SPACING = _RISES @ -AGES
"""The slots from each mean to the next."""

SUMMARY = _RISES / SPACING[:, None]
"""Turns a window, newest first, into features: the slope from each mean to the next newer one."""

SUMS_SUMMARY = -np.diff(SUMMARY, append=0)[:, EDGES[1:] - 1]
"""The same for the sums of the window's newest slots up to each edge, which are fewer."""

FEATURES = len(SUMMARY)

NODES = np.array(
    [0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 56, 80, 112, 160, 240, 360, 600, 1024, 2048], float
)
HORIZONS = NODES[1:]
"""How far ahead values are predicted."""

DURATIONS = np.diff(NODES)
"""The slots that each horizon stands for."""
