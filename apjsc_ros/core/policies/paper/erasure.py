"""What erasures do to the error: the factor C and Theorem 1. Times are in slots."""

import math
from collections.abc import Sequence
from functools import lru_cache

LONGEST_GAP = 100  # g_cut


@lru_cache(maxsize=256)
def _failure_moments(success_probability: float, degree: int) -> tuple[float, ...]:
    """Return E[K^n] for n up to ``degree``, where K counts the failures before a success."""
    odds = (1 - success_probability) / success_probability
    moments = [1.0]
    for n in range(1, degree + 1):
        moments.append(odds * sum(math.comb(n, i) * moments[i] for i in range(n)))
    return tuple(moments)


def expected_growth(
    ages: Sequence[float], success_probability: float, delay: float = 0, retry: float = 1
) -> float:
    """Return E[Y] at delivery, given the age of each earlier sample at the first attempt.

    Y is the product of the ages. An attempt takes ``delay`` to arrive, and the next leaves
    ``retry`` after it. After K failures Y is a polynomial in K, so its expectation needs only the
    moments of K. The paper has no delay, and a retry in the next slot.
    """
    if delay:
        ages = [age + delay for age in ages]
    if success_probability >= 1:
        return math.prod(ages)
    terms = [1.0]
    for age in ages:
        lower = 0.0
        for power, term in enumerate(terms):
            terms[power] = term * age + lower
            lower = term * retry
        terms.append(lower)
    total = 0.0
    for term, moment in zip(terms, _failure_moments(success_probability, len(ages))):
        total += term * moment
    return total


def compensation(
    ages: Sequence[float], success_probability: float, delay: float = 0, retry: float = 1
) -> float:
    """Return the paper's C: by how much delivery is expected to let the error grow."""
    return expected_growth(ages, success_probability, delay, retry) / math.prod(ages)


@lru_cache(maxsize=8192)
def expected_peak_growth(
    interval: int, success_probability: float, episode_length: int, order: int
) -> float:
    """Return Theorem 1's E[max Y] over an episode of samples that are ``interval`` (Z) apart."""
    failure = 1 - success_probability
    dropped = failure**interval  # q
    kept = 1 - dropped  # rho
    delivered = episode_length * kept  # M

    without_drops, below = 0.0, 0.0
    for attempt in range(1, interval + 1):
        at_most = ((1 - failure**attempt) / kept) ** episode_length
        growth = math.prod(float((j + 1) * interval + attempt - 1) for j in range(order + 1))
        without_drops += (at_most - below) * growth
        below = at_most
        if at_most >= 1:
            break

    below = kept**delivered
    total: float = below * without_drops
    wait = failure / success_probability - interval * dropped / kept  # E[X - 1]
    for gap in range(2, LONGEST_GAP + 1):
        if below >= 1:
            break
        tail = dropped**gap
        at_most = (1 - tail) ** delivered
        mean_gap = 1 / kept - gap * tail / (1 - tail)
        growth = math.prod(interval * (gap + j * mean_gap) + wait for j in range(order + 1))
        total += (at_most - below) * growth
        below = at_most
    return total


def attempts_to_deliver(success_probability: float) -> int:
    """Return how many attempts get 999 samples in 1000 through."""
    if success_probability >= 1:
        return 1
    return math.ceil(math.log(0.001) / math.log(1 - success_probability))
