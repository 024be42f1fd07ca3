"""The fixed rules, each tuned with hindsight to send a given number of packets."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

from apjsc_ros.core.signal.layout import SECOND, Sample
from benchmarks.trials import SEEDS, SETTLING, Outcome, trial

ROUNDS = 7
NEAR = 0.03  # share by which a count may miss
REACH = 7  # of the argument's logarithm, where the search ends if no argument gives the count


def dead_reckoning(
    samples: Sequence[Sample],
    tolerance: float,
    link: str,
    packets: float,
    seeds: Sequence[int] = SEEDS,
    settling: float = SETTLING,
) -> tuple[Outcome, int]:
    """Return the outcome of the order that keeps the greater share, and that order."""

    def of_order(order: int) -> tuple[Outcome, int]:
        rule = {'policy': 'dead_reckoning', 'order': order, 'settling': settling}
        return _matched(
            samples, tolerance, link, packets, seeds, lambda x: {**rule, 'aim': x}
        ), order

    return max(map(of_order, (1, 2)))


def throttle(
    samples: Sequence[Sample],
    tolerance: float,
    link: str,
    packets: float,
    seeds: Sequence[int] = SEEDS,
    settling: float = SETTLING,
) -> Outcome:
    period = (samples[-1].stamp_ns - samples[0].stamp_ns) / SECOND / packets
    rule = {'policy': 'uniform', 'order': 0, 'settling': settling}
    return _matched(
        samples, tolerance, link, packets, seeds, lambda x: {**rule, 'period': x * period}
    )


def _matched(
    samples: Sequence[Sample],
    tolerance: float,
    link: str,
    packets: float,
    seeds: Sequence[int],
    settings: Callable[[float], dict[str, Any]],
) -> Outcome:
    """Search, on the first seed, for the argument of ``settings``. A larger one sends less."""
    tried: list[tuple[float, float]] = []  # logarithms of the excess of packets, and the argument
    outcomes: dict[float, Outcome] = {}
    guess = 0.0
    for _ in range(ROUNDS):
        outcomes[guess] = trial(samples, tolerance, link, seeds[0], **settings(math.exp(guess)))
        tried.append((excess := math.log(outcomes[guess].packets / packets), guess))
        if abs(excess) < NEAR:
            break
        over, under = [t for t in tried if t[0] > 0], [t for t in tried if t[0] < 0]
        if over and under:
            (above, low), (below, high) = min(over), max(under)
            guess = low + (high - low) * above / (above - below)
        else:
            guess += (len(tried) + 0.5) * excess
            if abs(guess) > REACH:
                break
    _, best = min(tried, key=lambda attempt: abs(attempt[0]))
    rest = (trial(samples, tolerance, link, seed, **settings(math.exp(best))) for seed in seeds[1:])
    return Outcome(*map(fmean, zip(outcomes[best], *rest)))
