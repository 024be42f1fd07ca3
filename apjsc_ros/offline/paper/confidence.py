"""95% confidence intervals from a few runs."""

import math
from collections.abc import Callable, Sequence
from statistics import pstdev
from typing import NamedTuple, TypeVar

from scipy.special import stdtrit

LEVEL = 0.95

Run = TypeVar('Run')


class Interval(NamedTuple):
    value: float
    margin: float  # half the width


def jackknife(runs: Sequence[Run], statistic: Callable[[Sequence[Run]], float]) -> Interval:
    """Return a statistic of two or more runs, with a margin from leaving out each in turn.

    For a mean this is Student's interval. It also serves a value read off a curve of means.
    """
    without = [statistic([*runs[:index], *runs[index + 1 :]]) for index in range(len(runs))]
    freedom = len(runs) - 1
    return Interval(statistic(runs), student(freedom) * math.sqrt(freedom) * pstdev(without))


def student(freedom: int) -> float:
    """Return the t for which -t to t holds ``LEVEL`` of Student's distribution."""
    return float(stdtrit(freedom, (1 + LEVEL) / 2))
