"""Made-up recordings: a motion, as a sensor and its driver would report it."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from apjsc_ros.core.policies.bounded.arrays import Array
from training.motions import MOTIONS, activity, between, drive, smoothed, wander


class Signal(NamedTuple):
    """Values are in tolerances."""

    seconds: Array
    values: Array


def made_up(seed: int) -> Signal:
    chance = np.random.default_rng(seed)
    pace = between(chance, 2.5, 350)
    count = int(np.clip(pace * between(chance, 10, 200), 300, 4000))
    motion = list(MOTIONS)[chance.choice(len(MOTIONS), p=list(MOTIONS.values()))]
    values = motion(chance, count, chance.choice([1, 2, 3, 3, 3, 4, 6]), pace)
    effort = activity(chance, count, pace) if chance.random() < 0.45 else np.ones((count, 1))
    if motion is drive or chance.random() < 0.6:  # it stays where it stops
        values = (np.diff(values, axis=0, prepend=values[:1]) * effort).cumsum(0)
    else:
        values = values * effort
    values *= between(chance, 2, min(1500, 15 * pace))
    if motion is not drive:
        values *= np.exp(chance.normal(0, 0.5, values.shape[1]))
    slots, stamps = _timing(chance, count)
    values = np.column_stack([np.interp(slots, np.arange(count), each) for each in values.T])
    if chance.random() < 0.85:
        values = _noisy(chance, values, effort[: len(values)], pace)
    values = _digitised(chance, values)
    rate = np.clip(pace * between(chance, 0.7, 12), 2, 1000)
    return Signal(stamps / rate, values)


def _timing(chance: Generator, count: int) -> tuple[Array, Array]:
    """Return when each sample is measured, and what its stamp says, in periods."""
    slots = np.arange(count, dtype=float)
    if chance.random() < 0.2:
        slots = slots[chance.random(count) > between(chance, 0.003, 0.2)]
    if chance.random() < 0.2:
        slots += between(chance, 0.02, 0.45) * chance.uniform(-1, 1, len(slots))
    stamps = slots.copy()
    if chance.random() < 0.35:
        stamps += between(chance, 0.005, 0.3) * chance.exponential(1, len(slots))
    elif chance.random() < 0.1:  # a driver that polls at its own rate
        poll = between(chance, 0.2, 4)
        stamps = np.ceil(stamps / poll) * poll
    if chance.random() < 0.15:  # a sample is now and then stale
        slots -= (chance.random(len(slots)) < between(chance, 0.01, 0.3)) * chance.choice(
            [0.2, 0.5, 1]
        )
    return slots, np.maximum.accumulate(stamps) + 0.01 * np.arange(len(slots))


def _noisy(chance: Generator, values: Array, effort: Array, pace: float) -> Array:
    count, channels = values.shape
    shaking = effort if chance.random() < 0.6 else 1
    if chance.random() < 0.45:  # vibration, or the small corrections of a controller
        tremor = wander(chance, count, channels, between(chance, 0.4, max(1, pace / 2)))
        values = values + between(chance, 0.01, 1.5) * shaking * tremor
    if chance.random() < 0.25:
        drift = chance.standard_t(3, values.shape) * shaking
        values = values + between(chance, 0.003, 0.3) * drift.cumsum(0)
    if chance.random() < 0.75:
        noise = chance.standard_t(chance.choice([3, 30]), values.shape)
        noise = smoothed(noise, between(chance, 0.1, 2))
        values = values + between(chance, 0.001, 0.5) * noise * (0.3 + 0.7 * shaking)
    if chance.random() < 0.15:  # a localiser's corrections, or spikes
        jolts = chance.standard_t(2, values.shape) * (chance.random((count, 1)) < 0.3 / pace)
        values = values + between(chance, 0.3, 5) * (
            jolts.cumsum(0) if chance.random() < 0.5 else jolts
        )
    return values


def _digitised(chance: Generator, values: Array) -> Array:
    if chance.random() < 0.25:
        step = between(chance, 0.02, 1)
        values = (values / step).round() * step
    if chance.random() < 0.15:  # a topic that is published faster than it is measured
        every = round(between(chance, 1.1, 12), chance.choice([0, 2]))
        values = values[(np.arange(len(values)) // every * every).astype(int)]
    return values
