import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.policies.paper.nlms import nlms

roughnesses = st.floats(1e-9, 1e3)
growths = st.floats(0.01, 1e12)


@given(roughnesses, roughnesses, growths, st.floats(0.01, 1))
def test_an_update_closes_the_step_size_share_of_the_gap(start, true, growth, step_size):
    expected = (1 - step_size) * start + step_size * true
    assert nlms(start, growth, true * growth, step_size) == pytest.approx(expected, abs=1e-7)


@given(roughnesses, st.lists(growths, min_size=200, max_size=200), st.floats(0.2, 1.8))
def test_it_finds_a_constant_roughness_whatever_the_intervals(true, series, step_size):
    roughness = 0.0
    for growth in series:
        roughness = nlms(roughness, growth, true * growth, step_size)
    assert roughness == pytest.approx(true, rel=1e-9, abs=0)


def test_an_overshoot_stops_at_zero():
    assert nlms(1.0, 24.0, 0.0, 1.9) == 0


def test_no_growth_teaches_nothing():
    assert nlms(0.5, 0.0, 7.0, 0.3) == 0.5
