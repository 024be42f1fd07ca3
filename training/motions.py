"""Made-up motions of the kinds that robots have, as arrays by sample and channel."""

import math

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from apjsc_ros.core.policies.bounded.arrays import Array


def between(chance: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is spread evenly."""
    return math.exp(chance.uniform(math.log(low), math.log(high)))


def smoothed(values: Array, samples: float, order: int = 1) -> Array:
    pole = math.exp(-1 / samples)
    for _ in range(order):
        values = lfilter([1 - pole], [1, -pole], values, axis=0)
    return values


def wander(chance: Generator, count: int, channels: int, pace: float) -> Array:
    """Filtered noise that turns about every ``pace`` samples. It may ring, or come in jolts."""
    pushes = chance.standard_t(chance.choice([2.5, 4, 30]), (count + int(4 * pace), channels))
    if chance.random() < 0.4:
        pushes *= np.exp(between(chance, 0.3, 1.5) * _unit(smoothed(_noise(chance, pushes), pace)))
    if chance.random() < 0.4:
        radius = math.exp(-between(chance, 0.05, 0.7) / pace)
        pushes = lfilter([1], [1, -2 * radius * math.cos(1 / pace), radius**2], pushes, axis=0)
    else:
        pushes = smoothed(pushes, pace * between(chance, 0.5, 4))
    for _ in range(chance.choice(5, p=[0.15, 0.25, 0.3, 0.2, 0.1])):
        pushes = smoothed(pushes, pace * between(chance, 0.08, 1))
    return _unit(pushes[-count:])


def moves(chance: Generator, count: int, channels: int, pace: float) -> Array:
    """From goal to goal, with one kind of easing, as arms and set points go."""
    times, ramp = np.arange(count), chance.uniform(0.1, 0.5)
    easings = [
        lambda x: x**3 * (10 - 15 * x + 6 * x * x),
        lambda x: (1 - np.cos(np.pi * x)) / 2,
        lambda x: _trapezoid(x, ramp),
        lambda x: 1 - (1 + 8 * x) * np.exp(-8 * x),
        lambda x: x,
        np.ceil,
    ]
    ease = easings[chance.choice(len(easings), p=[0.25, 0.13, 0.22, 0.12, 0.16, 0.12])]
    values, pause, start = np.zeros((count, channels)), chance.uniform(-0.5, 1.5), 0.0
    variety, together = chance.uniform(0, 0.7), chance.choice([0.5, 1.0])
    while start < count:
        length = 4 * pace * math.exp(chance.normal(0, variety))
        step = chance.normal(0, 1, channels) - 0.7 * values[-1]
        step *= chance.random(channels) < together
        values += ease(np.clip((times - start) / length, 0, 1))[:, None] * step
        start += length * (1 + pause * chance.random())
    return _unit(values)


def cycles(chance: Generator, count: int, channels: int, pace: float) -> Array:
    """A gait or a repeated task: harmonics of one phase that drifts, or contact in part of it."""
    speed = 1 + between(chance, 1e-3, 0.15) * wander(chance, count, 1, 5 * pace)
    harmonics = np.arange(1, chance.integers(2, 9))
    sizes = chance.normal(0, 1, (len(harmonics), channels))
    sizes *= harmonics[:, None] ** -chance.uniform(0.5, 2.5)
    phase = speed.cumsum(0)[..., None] / (1.5 * pace) * harmonics[:, None]
    values = (sizes * np.sin(phase + chance.uniform(0, 7, sizes.shape))).sum(1)
    values += between(chance, 1e-3, 0.2) * wander(chance, count, channels, 2 * pace)
    if chance.random() < 0.3:
        values = np.maximum(values, 0) ** chance.choice([1, 2])
    return _unit(values)


def waves(chance: Generator, count: int, channels: int, pace: float) -> Array:
    """A few sines that share no period, as in a trajectory for identification."""
    shape = chance.integers(1, 5), channels
    rates = np.exp(chance.normal(0, 0.5, shape)) / pace
    phases = np.arange(count)[:, None, None] * rates + chance.uniform(0, 7, shape)
    return _unit((chance.normal(0, 1, shape) * np.sin(phases)).sum(1))


def drive(chance: Generator, count: int, channels: int, pace: float) -> Array:
    """The position of a vehicle whose speed and rate of turn are each a motion."""
    speed, turn = (
        (moves if chance.random() < 0.5 else wander)(chance, count, 1, pace)[:, 0] for _ in 'vw'
    )
    speed = np.maximum(1 + between(chance, 0.03, 1) * speed, chance.choice([0, -1]))
    if chance.random() < 0.6:  # wheels slip, and their controller hunts
        speed *= (
            1
            + between(chance, 0.003, 0.2) * wander(chance, count, 1, between(chance, 0.5, 8))[:, 0]
        )
        turn += between(chance, 0.02, 0.7) * wander(chance, count, 1, between(chance, 0.5, 8))[:, 0]
    turn = np.sign(turn) * np.maximum(abs(turn) - chance.choice([0, 0.7]), 0)
    heading = (turn + chance.choice([0, 0, 1])).cumsum() * between(chance, 0.05, 1) / pace
    heading += chance.uniform(0, 7)
    climb = between(chance, 0.01, 0.5) * wander(chance, count, 1, pace)[:, 0]
    velocity = np.column_stack((speed * np.cos(heading), speed * np.sin(heading), climb))
    return velocity[:, : min(3, max(2, channels))].cumsum(0) / pace


def activity(chance: Generator, count: int, pace: float) -> Array:
    """Return a share from 0 to 1 that goes from rest to work and back."""
    working = wander(chance, count, 1, pace * between(chance, 2, 15)) > chance.uniform(-1, 0.5)
    return smoothed(working.astype(float), pace * between(chance, 0.05, 1), 2)


MOTIONS = {wander: 0.28, moves: 0.2, cycles: 0.18, waves: 0.1, drive: 0.24}  # with their shares


def _trapezoid(x: Array, ramp: float) -> Array:
    rise, fall = np.minimum(x, ramp), np.maximum(x - 1 + ramp, 0)
    covered: Array = (rise**2 - fall**2) / (2 * ramp) + x - rise
    return covered / (1 - ramp)


def _noise(chance: Generator, like: Array) -> Array:
    return chance.normal(0, 1, (len(like), 1))


def _unit(values: Array) -> Array:
    scaled: Array = values / (values.std() + 1e-12)
    return scaled
