"""What ``bounded`` saves, measured against the fixed rules on the same input."""

import math
import random
import tracemalloc
from functools import cache

import numpy as np
import pytest

from apjsc_ros import simulate
from apjsc_ros.core.policies.bounded import curve
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.simulation import Simulation
from support.rig import Rig, broken

STEP = SECOND // 100
RULES = [('deadband', 0), ('dead_reckoning', 1), ('dead_reckoning', 2), ('event', 2), ('event', 3)]


def smooth(t):
    return [math.sin(2 * t) + 0.3 * math.sin(5.3 * t), math.cos(1.1 * t), math.sin(0.7 * t)]


def gait(t):
    return [max(0, math.sin(9 * t + leg * math.pi / 2)) ** 2 / 3 for leg in range(4)]


@cache
def signal(name):
    rng, layout, samples = random.Random(1), None, []
    walk = 0.0
    for n in range(2500):
        t, stamp = n / 100, n * STEP
        if name == 'jittered stamps':
            stamp, values = stamp + rng.randrange(STEP // 4), smooth(t)
        elif name == 'irregular sampling':
            stamp += rng.randrange(STEP * 9 // 10)
            values = smooth(stamp / SECOND)
        elif name == 'bursts':
            stamp, values = n // 8 * 8 * STEP + n % 8 * 40_000, smooth(t)
        elif name == 'noisy':
            values = [value + rng.gauss(0, 0.002) for value in smooth(t)]
        elif name == 'random walk':
            values = [walk := walk + rng.gauss(0, 0.004)]
        else:
            values = {'smooth': smooth, 'gait': gait}[name](t)
        layout = layout or Layout(tuple('abcd'[: len(values)]))
        samples.append(Sample(stamp, layout, values))
    return samples


@cache
def outcome(name, policy='bounded', order=3, loss=0.0, channel_aware=True):
    settings = Settings(policy=policy, order=order, tolerance=0.01, channel_aware=channel_aware)
    simulation = Simulation(settings, ChannelSettings(loss=loss))
    for sample in signal(name):
        simulation.step(sample)
    return simulation.result()


@pytest.mark.parametrize(
    ('name', 'factor'),
    [
        ('smooth', 1.3),
        ('noisy', 1.5),
        ('gait', 1.5),
        ('jittered stamps', 1.2),
        ('irregular sampling', 1.2),
        ('bursts', 2),
        ('random walk', 0.9),  # nothing can beat a deadband here
    ],
)
def test_it_needs_fewer_packets_than_the_best_fixed_rule(name, factor):
    assert outcome(name).within_tolerance == 1
    most = outcome(name).transmissions * factor
    for policy, order in RULES:
        rule = Simulation(Settings(policy=policy, order=order, tolerance=0.01))
        counts = (rule.transmissions for _ in map(rule.advance, signal(name)))
        assert any(count > most for count in counts), (policy, order)


@pytest.mark.parametrize('name', ['noisy', 'gait', 'bursts', 'random walk'])
def test_packets_keep_to_their_allowance(name):
    result, channels = outcome(name), len(signal(name)[0].values)
    assert result.bytes / result.transmissions <= 10 + 4 * channels


def test_under_loss_it_beats_dead_reckoning_on_both_counts():
    ours, theirs = outcome('smooth', loss=0.25), outcome('smooth', 'dead_reckoning', 2, loss=0.25)
    assert ours.transmissions < theirs.transmissions
    assert ours.within_tolerance > theirs.within_tolerance


def test_under_loss_sending_early_pays():
    early, late = outcome('smooth', loss=0.25), outcome('smooth', loss=0.25, channel_aware=False)
    assert 1 - early.within_tolerance < (1 - late.within_tolerance) * 0.7


def test_in_an_outage_the_estimate_stops_instead_of_running_away():
    rig = Rig(smooth, policy='bounded', tolerance=0.005).run(5)
    rig.forward = broken
    earlier = rig.run(1.5).estimate().values
    assert rig.run(1).estimate().values == earlier
    assert max(map(abs, earlier)) < 5


def test_a_channel_that_comes_to_rest_and_wakes_again_is_still_followed():
    def both(t):
        return [math.sin(t) if t < 1 or t > 11 else 0.5, random.Random(t).random() / 10]

    rig = Rig(both, policy='bounded').run(10)
    assert rig.stream.forecast.grid.moving == (1,)
    assert rig.run(2).worst(0) < 1.05
    assert rig.stream.forecast.grid.moving == (0, 1)


def test_memory_stops_growing():
    simulation = Simulation(Settings(policy='bounded', tolerance=0.05))
    layout, sizes = Layout(('a', 'b', 'c')), []
    tracemalloc.start()
    try:
        for n in range(16_001):
            simulation.advance(Sample(n * STEP // 4, layout, smooth(n / 400)))
            if n % 8000 == 0:
                curve._prepare.cache_clear()  # all streams share it, and it has a limit of its own
                mine = tracemalloc.Filter(True, '*/bounded/*')
                sizes.append(
                    sum(t.size for t in tracemalloc.take_snapshot().filter_traces([mine]).traces)
                )
    finally:
        tracemalloc.stop()
    assert sizes[2] < 1.05 * sizes[1]


def test_dropped_samples_among_jittered_stamps_are_not_taken_for_jumps():
    generator = np.random.default_rng(0)
    times = np.arange(3000) / 100
    stamps, path = times + generator.uniform(-0.001, 0.001, len(times)), 4 * times + np.sin(times)
    kept = generator.random(len(times)) > 0.05
    whole = simulate(stamps, path, 0.02, policy='bounded').transmissions
    assert simulate(stamps[kept], path[kept], 0.02, policy='bounded').transmissions < 1.5 * whole
