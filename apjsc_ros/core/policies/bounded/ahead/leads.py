"""Which instants depend on a packet that leaves now."""

import math
from bisect import bisect
from itertools import accumulate
from operator import mul

import numpy as np

from apjsc_ros.core.policies.base import LinkModel
from apjsc_ros.core.signal.layout import SECOND

LEADS = 16  # steps ahead that are looked at
SPARE = 6  # of those, beyond the longest delay, in which to make up for loss
SHORTEST_STEP = SECOND // 200  # of a faster topic, only some inputs are decided on
IDLE = 2  # latencies in a step, at least
FOLLOWERS = 0.5  # packets that are taken to follow in each step, once there is a risk
DRIFT = 0.1  # steps; a smaller change of the latency moves little weight
NEGLIGIBLE, MAIN = 0.01, 0.8  # of the weight


def stride_for(link: LinkModel, slot_ns: float, stride: int) -> int:
    """Return the inputs in a step. It stays ``stride`` while that is about right."""
    longest_ns = link.delays_ns[len(link.delays_ns) * 19 // 20] + link.latency_ns
    if (least_ns := FOLLOWERS * link.spacing_ns) < SHORTEST_STEP:
        # Its latency is then mostly its computing, so this sheds load before a backlog builds up.
        least_ns = max(SHORTEST_STEP, IDLE * link.latency_ns)
    wanted = max(least_ns, longest_ns / (LEADS - SPARE)) / slot_ns
    return (
        stride if 0.8 * wanted <= stride <= max(1, 2 * wanted) else max(1, math.ceil(wanted - 0.1))
    )


class Leads:
    """The steps ahead at which this packet will have arrived, and no later one.

    Attributes:
        steps: The range of them.
        times_ns: How far ahead each is.
        weights, vector: How much each matters. They add up to 1.
        main: How many of them have nearly all the weight.
    """

    def __init__(self, link: LinkModel, step_ns: float) -> None:
        self._delays_ns, self._latency_ns = link.delays_ns, link.latency_ns
        self._basis = link.loss, step_ns
        weights, alone = [], 1.0
        for step in range(LEADS + 1):
            arrived = (1 - link.loss) * self._arrived_within(step * step_ns)
            weights.append(arrived * alone)
            alone *= 1 - FOLLOWERS * arrived
        least = NEGLIGIBLE * sum(weights)
        kept = [step for step, weight in enumerate(weights) if weight > least] or [LEADS]
        self.steps = slice(kept[0], kept[-1] + 1)
        self.times_ns = [step * step_ns for step in range(kept[0], kept[-1] + 1)]
        total = sum(weights[self.steps])
        self.weights = [weight / total for weight in weights[self.steps]] if total else [1.0]
        self.vector = np.array(self.weights)
        self.main = min(len(self.weights), bisect(list(accumulate(self.weights)), MAIN) + 1)

    def suit(self, link: LinkModel, step_ns: float) -> bool:
        """Say whether they would be much the same if they were made anew."""
        is_same = link.delays_ns is self._delays_ns and (link.loss, step_ns) == self._basis
        return is_same and abs(link.latency_ns - self._latency_ns) < DRIFT * step_ns

    def in_time(self, age_ns: float) -> float:
        """Return the share of the weight for which a packet this old is there, unless lost."""
        if age_ns + self.times_ns[0] - self._latency_ns >= self._delays_ns[-1]:
            return 1.0
        chances = (self._arrived_within(age_ns + lead_ns) for lead_ns in self.times_ns)
        return float(sum(map(mul, self.weights, chances)))

    def _arrived_within(self, time_ns: float) -> float:
        """Return the chance that a packet which is not lost takes at most this long."""
        return bisect(self._delays_ns, time_ns - self._latency_ns) / len(self._delays_ns)
