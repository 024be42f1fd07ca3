"""Whatever the input, the estimate is within the tolerance at every input instant."""

import math
import random
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.offline.simulation import Simulation

pytestmark = pytest.mark.filterwarnings('error')  # numpy reports overflow and NaN as warnings

COUNT = 160
MS = 10**6

# Each takes a generator and an input's number, and returns a value in tolerances.
SHAPES = {
    'still': lambda rng, n: 0.0,
    'smooth': lambda rng, n: 80 * math.sin(n / 9),
    'fast': lambda rng, n: 1e7 * n * n,
    'noise': lambda rng, n: rng.gauss(0, 1),
    'steps': lambda rng, n: 500.0 * (n // 23 % 3),
    'spikes': lambda rng, n: n + (rng.random() < 0.05) * 10 ** rng.uniform(0, 12),
    'late': lambda rng, n: max(0, n - 90) * 3.0,
}
GAPS = {
    'steady': lambda rng, n: 10 * MS,
    'jitter': lambda rng, n: rng.randrange(2 * MS, 18 * MS),
    'bursts': lambda rng, n: rng.randrange(1, 50_000) if n % 5 else 50 * MS,
    'pauses': lambda rng, n: 10 * MS if rng.random() < 0.95 else rng.randrange(10**13),
    'nanoseconds': lambda rng, n: 1,
    'wild': lambda rng, n: round(10 ** rng.uniform(0, 14)),
}
seeds = st.integers(0, 2**32)
gap_rules = st.sampled_from(sorted(GAPS))


def estimates(layout, tolerance, gaps, rows):
    simulation = Simulation(Settings(policy='bounded', tolerance=tolerance))
    stamps = accumulate(gaps, initial=1_700_000_000 * 10**9)
    return [simulation.step(Sample(stamp, layout, row)) for stamp, row in zip(stamps, rows)]


def is_within(value, estimate, tolerance):
    if math.isnan(value):
        return math.isnan(estimate)
    return value == estimate or abs(value - estimate) <= tolerance


@settings(deadline=None, max_examples=60)
@given(
    shapes=st.lists(st.sampled_from(sorted(SHAPES)), min_size=1, max_size=4),
    gap_rule=gap_rules,
    tolerance=st.sampled_from([1e-30, 1e-9, 0.02, 1e30]),
    offset=st.sampled_from([0.0, 52.5, -6.4e6, 1e18, 1e308]),
    faults=st.lists(st.tuples(st.integers(0, COUNT - 1), st.integers(1, 20), st.floats())),
    seed=seeds,
)
def test_channels(shapes, gap_rule, tolerance, offset, faults, seed):
    rng = random.Random(seed)
    rows = [[offset + tolerance * SHAPES[shape](rng, n) for shape in shapes] for n in range(COUNT)]
    for start, length, value in faults:
        for row in rows[start : start + length]:
            row[start % len(row)] = value
    gaps = [GAPS[gap_rule](rng, n) for n in range(COUNT)]
    layout = Layout(tuple(f'c{index}' for index in range(len(shapes))))
    for row, estimate in zip(rows, estimates(layout, tolerance, gaps, rows)):
        assert all(is_within(*pair, tolerance) for pair in zip(row, estimate)), (row, estimate)


@pytest.mark.parametrize('fault', [math.nan, math.inf, -math.inf, 1.7e308, -1.7e308, 5e-324])
def test_a_fault_stays_in_its_channel(fault):
    rows = [[fault if n % 50 < 10 else n / 7, n / 3] for n in range(COUNT)]
    for row, estimate in zip(rows, estimates(Layout(('a', 'b')), 0.01, [10 * MS] * COUNT, rows)):
        assert all(is_within(*pair, 0.01) for pair in zip(row, estimate))


@settings(deadline=None, max_examples=30)
@given(
    gap_rule=gap_rules,
    tolerance=st.sampled_from([1e-4, 0.02, 1.0, 3.0]),
    rate=st.floats(0, 0.5),
    noise=st.sampled_from([0, 1e-3, 1]),
    seed=seeds,
)
def test_quaternions_of_any_sign_and_length(gap_rule, tolerance, rate, noise, seed):
    rng = random.Random(seed)
    rows = []
    for n in range(COUNT):
        sine, cosine = math.sin(rate * n), math.cos(rate * n)
        parts = [sine * math.cos(n / 30), sine * math.sin(n / 30), 0, cosine]
        scale = rng.choices([1, -1, 3, 0], [20, 20, 1, 1])[0]
        rows.append([scale * (part + rng.gauss(0, noise)) for part in parts])
    gaps = [GAPS[gap_rule](rng, n) for n in range(COUNT)]
    layout = Layout(tuple('xyzw'), rotations=(0,))
    for row, estimate in zip(rows, estimates(layout, tolerance, gaps, rows)):
        if not any(row):
            assert not any(estimate)
            continue
        assert math.hypot(*estimate) == pytest.approx(1)
        cosine = abs(sum(a * b for a, b in zip(row, estimate))) / math.hypot(*row)
        assert cosine >= math.cos(tolerance / 2) - 1e-15
