"""What is expected of a signal, before it is drawn as a forecast."""

from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.scales import DURATIONS

BREAK, BREAK_RATIO = 1.5, 6  # a bend of so many slacks, and so many times any before it


class Path(NamedTuple):
    """What is expected after the newest sample.

    Attributes:
        ahead_ns: How long after it each point comes.
        changes: How far each channel has moved by then, in units, by point and channel.
        lifetime_ns: How long a forecast of it is likely to last.
    """

    ahead_ns: Array
    changes: Array
    lifetime_ns: float


def unbroken(changes: Array) -> Array:
    """Return changes, in slacks, that go straight on where these have a step or a corner.

    No polynomial can follow those, and trying would spoil the time before them.
    """
    durations = DURATIONS[: len(changes), None]
    slopes = np.diff(changes, axis=0, prepend=0) / durations
    bends = abs(slopes[1:] - slopes[:-1]) * durations[1:]
    breaks = bends[1:] > BREAK + BREAK_RATIO * np.maximum.accumulate(bends[:-1])
    if not breaks.any():
        return changes
    for row, broken in enumerate(np.maximum.accumulate(breaks), 2):
        slopes[row, broken] = slopes[row - 1, broken]
    straight: Array = (slopes * durations).cumsum(0)
    return straight
