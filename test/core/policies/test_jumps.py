"""What the receiver shows between inputs, after a signal has jumped."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Layout, simulate
from apjsc_ros.core.policies.jumps import Jumps
from apjsc_ros.core.signal.tolerance import Tolerance
from support.rig import Rig, delayed, ns

LOOKS = 4  # at the estimate, for each input
TOLERANCE, STEP = 0.02, 1.0
WATCHING = ['bounded', 'dead_reckoning']
MOTIONS = {'rest': lambda t: 0, 'line': lambda t: 0.3 * t, 'wave': lambda t: math.sin(t / 2) / 2}


def jumpy(apart):
    """Return offsets with two corrections, a reset and a bad fix, ``apart`` inputs apart."""
    levels = [level for level in (0, 1, 2, 0) for _ in range(apart)]
    return [STEP * level for level in (*levels, 1, *levels[: apart // 2])]


def overshoot(policy, offsets, rate, delay, motion='rest', turning=False, **settings):
    """Return how far the estimate gets beyond the inputs around it, which the motion carries on."""
    rig = Rig(lambda t: [0] * (4 if turning else 1), rate * LOOKS, policy=policy, **settings)
    rig.forward = rig.back = delayed(delay)
    if turning:
        rig.stream.configure(layout=Layout(tuple('xyzw'), rotations=(0,)))
    move, noise, worst = MOTIONS[motion], random.Random(0), 0

    def signal(seconds):
        value = move(seconds) + offsets[number] + noise.gauss(0, TOLERANCE / 20)
        return [0, 0, math.sin(value / 2), math.cos(value / 2)] if turning else [value]

    rig.signal = signal
    lag = 1 + math.ceil(rate * delay)
    for look in range(LOOKS * len(offsets)):
        number, rig.running = look // LOOKS, not look % LOOKS
        estimate = rig.run(1 / rate / LOOKS).estimate()
        if rig.seconds > 2 and number > 1:
            shown = estimate.values
            offset = (2 * math.atan2(*shown[2:]) if turning else shown[0]) - move(rig.seconds)
            offset = math.remainder(offset, math.tau) if turning else offset
            around = offsets[max(0, number - lag) : number + 2]
            worst = max(worst, offset - max(around), min(around) - offset)
    return worst


@pytest.mark.parametrize('policy', WATCHING)
@pytest.mark.parametrize(
    ('rate', 'delay', 'motion', 'turning'),
    [
        (5, 0, 'line', False),
        (5, 0.1, 'rest', False),
        (5, 0.1, 'wave', True),
        (20, 0, 'line', True),
        (20, 0.1, 'wave', False),
        (50, 0.05, 'line', False),
    ],
)
def test_a_jump_is_not_flown_past(policy, rate, delay, motion, turning):
    offsets = jumpy(round(2.4 * rate))
    assert overshoot(policy, offsets, rate, delay, motion, turning) < STEP / 4


def test_a_jump_is_told_from_a_hard_turn():
    times = [n / 5 for n in range(200)]
    values = [5 * math.sin(t) + STEP / 2 * (t // 4.1) for t in times]
    rig = Rig(lambda t: [values[round(t * 5) - 1]], 5, policy='bounded', tolerance=TOLERANCE)
    worst = 0
    for upcoming in values[1:]:
        rig.run(0.2)
        if rig.seconds > 4 and (rig.seconds - 0.2) % 4.1 < 0.6:
            shown = rig.stream.forecast.at(rig.time_ns + ns(0.2))[0]
            worst = max(worst, abs(shown - upcoming))
    assert 0 < worst < STEP / 8


@pytest.mark.parametrize('policy', ['apjsc', 'episodic', 'event'])
def test_the_papers_policies_hold_a_signal_of_which_each_input_is_sent(policy):
    assert overshoot(policy, [0, 1, 1, 2, 0, 0.7, 0.2, 1.1, 2.1], 0.2, 0.1, order=3) < STEP / 10


@pytest.mark.parametrize('policy', WATCHING)
@pytest.mark.parametrize('delay', [0, 0.1])
@pytest.mark.parametrize('heartbeat', [1, 12])
def test_a_slow_signal_that_changes_in_steps_is_held(policy, delay, heartbeat):
    offsets = [0, 1, 1, 2, 2, 3, 3, 3, 0, 1, 0, 0, 0.7, 0.2, 1.1, 2.1, 1.5, 1.5, 1.5, 1.5, 1.5]
    assert overshoot(policy, offsets, 0.2, delay, heartbeat=heartbeat) < STEP / 10


@pytest.mark.parametrize('policy', WATCHING)
def test_a_slow_signal_that_moves_steadily_is_carried_on(policy):
    times = [5.0 * n for n in range(100)]
    run = simulate(times, times, TOLERANCE, policy=policy, order=1, heartbeat=60)
    assert run.transmissions < 25


def found(values, gaps=None):
    jumps, stamp_ns, all_found = Jumps(Tolerance([1])), 0, {}
    for number, value in enumerate(values):
        stamp_ns += gaps[number] if gaps else 10
        if jump := jumps.find(stamp_ns, [value]):
            all_found[number] = jump[0]
    return all_found


@given(st.floats(-50, 50), st.floats(60, 1e6), st.sampled_from([-1, 1]), st.integers(1, 20))
def test_a_jump_and_its_return_are_measured_on_top_of_a_motion(speed, size, sign, inputs):
    values = [speed * n + sign * size * (5 <= n < 5 + inputs) for n in range(30)]
    assert found(values) == pytest.approx({5: sign * size, 5 + inputs: -sign * size})


def test_a_corner_counts_as_a_motion_from_its_second_input():
    assert found([9 * max(0, n - 5) for n in range(20)]) == {6: 9}


def test_a_stop_is_no_jump():
    assert not found([9 * min(n, 5) for n in range(20)])


@given(st.lists(st.integers(1, 100), min_size=20, max_size=20), st.booleans())
def test_uneven_stamps_are_no_jumps_whether_they_are_true_or_not(gaps, true):
    assert not found([9 * (sum(gaps[: n + 1]) if true else n) for n in range(20)], gaps)


def test_nan_and_infinity_are_no_jumps_and_hide_no_later_one():
    assert found([0, 0, math.nan, 0, 0, math.inf, 0, 0, 9, 9]) == {8: 9}


def test_loud_noise_is_no_series_of_jumps():
    noise = random.Random(0)
    assert len(found([noise.gauss(0, 50) for _ in range(2000)])) < 10
