"""Choosing how to tell time: by the samples' stamps, or by counting the samples."""

from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array

REVIEWED = 512  # samples from which the axis is judged
DROPOUT = 2.5  # times the longest usual gap; jitter and bursts stay below this
MISSING = 1.5  # periods; a longer gap may stand for a sample that was lost
BURST_GAP = 0.25  # slots; samples that are closer came together
STAMP_ADVANTAGE = 0.9  # where stamps do about as well, counting wins: it needs no interpolation
SAME_PERIOD = 1.2  # a factor within which the period counts as unchanged


class Axis(NamedTuple):
    """Stamps may tell when a value was measured, or only when a driver got round to it.

    In the first case samples are placed by their stamps, and in the second one slot apart.

    Attributes:
        believed_ns: A gap up to this is one slot. With 0, stamps are taken as they are.
        burst: The samples that usually come together.
        burst_gap_ns: The usual time between those.
    """

    period_ns: float = 1.0
    believed_ns: float = 1.0
    burst: int = 1
    burst_gap_ns: float = 0.0

    @property
    def counts(self) -> bool:
        return self.believed_ns > 0

    def steps(self, gaps: Array) -> Array:
        """Return the slots that each gap stands for."""
        slots = gaps / self.period_ns
        return np.where(gaps <= self.believed_ns, 1, slots.round()) if self.counts else slots

    def continues(self, old: 'Axis') -> bool:
        """Say whether samples that were placed on ``old`` can stay where they are."""
        return self.counts == old.counts and _is_near(self.period_ns, old.period_ns)


def choose_axis(gaps: Array, rises: Array, old: Axis) -> Axis:
    """Measure the period, and see which axis better puts a sample between its neighbours."""
    dropout_ns = DROPOUT * np.sort(gaps)[len(gaps) * 29 // 30]  # allows for bursts of 30
    usual = gaps[gaps <= dropout_ns]
    period_ns = float(usual.mean())
    first, both = rises[:-1], rises[:-1] + rises[1:]

    def roughness(axis: Axis) -> tuple[float, Axis]:
        steps = axis.steps(gaps)
        share = (steps[:-1] / (steps[:-1] + steps[1:]))[:, None]
        return float(np.minimum(abs(first - both * share), 1).sum()), axis

    # A gap of two periods is a late stamp on some topics, and a missing sample on others.
    limits_ns = min(dropout_ns, MISSING * period_ns), dropout_ns
    rough, counted = min(roughness(Axis(period_ns, limit_ns)) for limit_ns in limits_ns)
    by_stamp, _ = roughness(Axis(period_ns, 0))
    if (by_stamp < STAMP_ADVANTAGE * rough) if old.counts else (by_stamp <= rough):
        # A new period would look like a change of speed.
        return Axis(old.period_ns if _is_near(period_ns, old.period_ns) else period_ns, 0)

    period_ns = float(usual.sum() / counted.steps(usual).sum())
    close = gaps[gaps < BURST_GAP * period_ns]
    burst = round(len(gaps) / (len(gaps) - len(close)))
    return Axis(period_ns, counted.believed_ns, burst, float(np.median(close)) if burst > 1 else 0)


def _is_near(one_ns: float, other_ns: float) -> bool:
    return 1 / SAME_PERIOD < one_ns / other_ns < SAME_PERIOD
