"""One run of one policy on one of the paper's signals."""

import random
from dataclasses import dataclass
from typing import NamedTuple

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.link import SimulatedLink
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.sources import signals

SLOT = 1 / signals.RATE  # T_C
SLOT_NS = round(SLOT * SECOND)
LAYOUT = Layout(('x',))
UNIFORM_TOLERANCE = 0.01  # for uniform, it only sets how finely a forecast is rounded


@dataclass(frozen=True)
class Setup:
    """All that describes a run but its seed and its knob: the tolerance, or uniform's period."""

    policy: str
    success_probability: float
    signal: str = 'chirp'
    order: int = 3
    episode_length: int = 20
    channel_aware: bool = True
    predictor: str = 'taylor'

    def simulation(self, knob: float, seed: int) -> Simulation:
        """Runs with the same seed lose the same attempts, which sharpens their comparison."""
        uniform = self.policy == 'uniform'
        settings = Settings(
            policy=self.policy,
            predictor=self.predictor,
            order=self.order,
            episode_length=self.episode_length,
            success_probability=self.success_probability,
            channel_aware=self.channel_aware,
            slot=SLOT,
            tolerance=UNIFORM_TOLERANCE if uniform else knob,
            period=knob if uniform else SLOT,
        )
        channel = ChannelSettings(loss=1 - self.success_probability, seed=seed)
        return Simulation(settings, SimulatedLink(channel, slotted=True))


class Outcome(NamedTuple):
    transmissions: float
    error: float  # the mean peak error


class Timeline(NamedTuple):
    """A run at every slot. ``sampled`` holds the time of each first attempt after a delivery."""

    times: list[float]
    values: list[float]
    estimates: list[float]
    sampled: list[float]


def stratified_frequencies(seed: int) -> list[float]:
    """Draw one frequency from each tenth of the range, in random order.

    Each is still uniform over the whole range, but runs differ far less than with free draws.
    """
    generator = random.Random(f'{seed} frequencies')
    width = signals.TOP_FREQUENCY / signals.STEPS
    frequencies = [(step + generator.random()) * width for step in range(signals.STEPS)]
    generator.shuffle(frequencies)
    return frequencies


def measure(setup: Setup, knob: float, seed: int) -> Outcome:
    """Run once, and skip the slots in which the sender has nothing to do."""
    signal, slots = _signal(setup.signal, seed)
    simulation = setup.simulation(knob, seed)
    slot = 0
    while slot < slots:
        simulation.advance(Sample(slot * SLOT_NS, LAYOUT, [signal(slot * SLOT)]))
        due_ns = simulation.next_due_ns
        # The slot nearest to that time, and the earlier one if two are as near.
        slot = slot + 1 if due_ns is None else -((SLOT_NS // 2 - due_ns) // SLOT_NS)
    result = simulation.result()
    return Outcome(result.transmissions, result.mean_peak_error)


def trace(setup: Setup, knob: float, seed: int) -> Timeline:
    """Run once through every slot. The estimate is NaN until the first delivery."""
    signal, slots = _signal(setup.signal, seed)
    simulation = setup.simulation(knob, seed)
    run = Timeline([], [], [], [])
    transmissions, delivered, retrying = 0, 0, False
    for slot in range(slots):
        time = slot * SLOT
        values = [signal(time)]
        estimate = simulation.step(Sample(slot * SLOT_NS, LAYOUT, values))
        run.times.append(time)
        run.values.extend(values)
        run.estimates.extend(estimate or [float('nan')])
        if simulation.transmissions > transmissions:
            if not retrying:
                run.sampled.append(time)
            result = simulation.result()
            retrying = result.delivered == delivered
            transmissions, delivered = result.transmissions, result.delivered
    return run


def _signal(name: str, seed: int) -> tuple[signals.Signal, int]:
    if name == 'chirp':
        return signals.chirp, round(signals.CHIRP_SECONDS / SLOT)
    seconds = signals.STEPS * signals.STEP_SECONDS
    return signals.stepped(stratified_frequencies(seed)), round(seconds / SLOT)
