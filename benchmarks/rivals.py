"""The fixed rules, each tuned with hindsight to send a given number of packets."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from apjsc_ros.core.signal.layout import SECOND, Sample
from benchmarks.trials import SEEDS, Outcome, averaged, trial

ROUNDS = 7
NEAR = 0.03  # share by which a count may miss


def dead_reckoning(
    samples: Sequence[Sample], tolerance: float, link: str, packets: float
) -> tuple[Outcome, int]:
    """Return the outcome of the order that keeps the greater share, and that order."""

    def of_order(order: int) -> tuple[Outcome, int]:
        rule = {'policy': 'dead_reckoning', 'order': order}
        return _matched(samples, tolerance, link, packets, lambda x: {**rule, 'aim': x}), order

    return max(map(of_order, (1, 2)))


def throttle(samples: Sequence[Sample], tolerance: float, link: str, packets: float) -> Outcome:
    period = (samples[-1].stamp_ns - samples[0].stamp_ns) / SECOND / packets
    rule = {'policy': 'uniform', 'order': 0}
    return _matched(samples, tolerance, link, packets, lambda x: {**rule, 'period': x * period})


def _matched(
    samples: Sequence[Sample],
    tolerance: float,
    link: str,
    packets: float,
    settings: Callable[[float], dict[str, Any]],
) -> Outcome:
    """Search, on the first seed, for the argument of ``settings``. A larger one sends less."""
    tried: list[tuple[float, float]] = []  # logarithms of the excess of packets, and the argument
    guess = 0.0
    for _ in range(ROUNDS):
        sent = trial(samples, tolerance, link, SEEDS[0], **settings(math.exp(guess))).packets
        tried.append((excess := math.log(sent / packets), guess))
        if abs(excess) < NEAR:
            break
        over, under = [t for t in tried if t[0] > 0], [t for t in tried if t[0] < 0]
        if over and under:
            (above, low), (below, high) = min(over), max(under)
            guess = low + (high - low) * above / (above - below)
        else:
            guess += (len(tried) + 0.5) * excess
    _, best = min(tried, key=lambda attempt: abs(attempt[0]))
    return averaged(samples, tolerance, link, **settings(math.exp(best)))
