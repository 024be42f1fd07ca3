"""The divided-difference predictor, in the paper's two readings."""

from collections.abc import Sequence


def fit(times: Sequence[float], values: Sequence[float], form: str = 'newton') -> list[float]:
    """Return the prediction's coefficients in rising powers of time, from samples newest first.

    ``newton`` is equation (2), the polynomial through the samples. ``taylor`` uses the same
    divided differences as Taylor coefficients around the newest sample.
    """
    terms = list(values)
    count = len(terms)
    for level in range(1, count):
        for index in range(count - 1, level - 1, -1):
            terms[index] = (terms[index - 1] - terms[index]) / (times[index - level] - times[index])
    # Multiply out the nested form, from the innermost bracket.
    for level in range(count - 2, -1, -1):
        node = times[level if form == 'newton' else 0]
        for index in range(level, count - 1):
            terms[index] -= node * terms[index + 1]
    return terms


def evaluate(coefficients: Sequence[float], time: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * time + coefficient
    return total
