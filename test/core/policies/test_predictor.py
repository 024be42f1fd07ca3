import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.policies.paper.predictor import evaluate, fit

numbers = st.floats(-10, 10)


@st.composite
def samples(draw):
    """Unevenly spaced times, newest first, and a value for each."""
    gaps = draw(st.lists(st.floats(0.1, 1), max_size=5))
    times = (draw(st.floats(-1, 1)) - np.cumsum([0, *gaps])).tolist()
    return times, [draw(numbers) for _ in times]


def divided_difference(times, values):
    """The symmetric formula, in exact arithmetic. The source uses the recursion."""
    nodes = list(map(Fraction, times))
    return sum(
        Fraction(value) / math.prod(node - other for other in nodes if other != node)
        for node, value in zip(nodes, values)
    )


@given(samples(), st.data(), st.floats(0, 1))
def test_newton_predicts_a_polynomial_up_to_its_order_exactly(points, data, ahead):
    times, _ = points
    polynomial = data.draw(st.lists(numbers, min_size=1, max_size=len(times)))
    coefficients = fit(times, np.polyval(polynomial, times).tolist())
    time = times[0] + ahead
    assert evaluate(coefficients, time) == pytest.approx(np.polyval(polynomial, time), abs=1e-6)


@given(samples(), st.floats(0, 1))
def test_one_degree_more_leaves_the_remainder_of_equation_3(points, ahead):
    times, _ = points
    degree, time = len(times), times[0] + ahead
    prediction = evaluate(fit(times, [t**degree for t in times]), time)
    assert time**degree - prediction == pytest.approx(math.prod(time - t for t in times), abs=1e-6)


@given(samples())
def test_newton_passes_through_its_samples(points):
    times, values = points
    coefficients = fit(times, values)
    assert [evaluate(coefficients, time) for time in times] == pytest.approx(values, abs=1e-6)


@given(samples(), st.floats(0, 1))
def test_taylor_takes_the_divided_differences_as_coefficients(points, ahead):
    times, values = points
    expected = sum(
        divided_difference(times[: n + 1], values[: n + 1]) * Fraction(ahead) ** n
        for n in range(len(times))
    )
    prediction = evaluate(fit(times, values, 'taylor'), times[0] + ahead)
    assert prediction == pytest.approx(float(expected), abs=1e-6)


def test_the_two_forms_part_at_order_2():
    assert fit([0, -1], [3, 1], 'taylor') == fit([0, -1], [3, 1], 'newton') == [3, 2]
    assert fit([0, -1, -2], [0, 1, 4], 'newton') == [0, 0, 1]
    assert fit([0, -1, -2], [0, 1, 4], 'taylor') == [0, -1, 1]


def test_fewer_values_than_times_lower_the_order():
    assert fit([0, -1, -2], [3, 1]) == [3, 2]
