"""Running ``bounded`` on made-up signals, to see what its gate is asked and what then happens."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.forecaster import Forecaster
from apjsc_ros.core.policies.bounded.gate import Blend, Case, Gate
from apjsc_ros.core.policies.bounded.policy import Bounded
from apjsc_ros.core.policies.bounded.scales import DURATIONS, NODES
from apjsc_ros.core.settings import PRESETS, ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.simulation import Simulation
from training.signals import made_up

HORIZONS = 17  # the first so many are trained; later ones share the last knot
SHORT, LONG = 45, 300  # forecasts in most runs, and in the few in which the experts get to learn
LARGEST = 6e4  # fits a float16


class Cases(NamedTuple):
    """Forecasts, one after another. The first three arrays have a row for each channel.

    Attributes:
        misses: Each expert's, in slacks, by horizon.
        durations: The slots that each horizon is worth: none once the forecast is of no use.
        channels: The rows of each forecast.
    """

    inputs: Array
    records: Array
    misses: Array
    durations: Array
    channels: Array

    @classmethod
    def joined(cls, parts: list['Cases']) -> 'Cases':
        return cls(*map(np.concatenate, zip(*parts)))


def collect(weights: Mapping[str, Array], seed: int) -> Cases | None:
    """Return the cases of one signal, as a gate with these weights comes upon them."""
    gate = Gate(weights)
    asked: list[tuple[Forecaster, float, Case, Array, float]] = []

    class Watched(Forecaster):
        def _blend(self, case: Case, slacks: Array, longest: float) -> Blend:
            asked.append((self, self.timeline.now, case, slacks, longest))
            return gate.blend(case)

    preset = list(PRESETS)[seed // 10 % len(PRESETS)] if seed % 10 == 1 else None
    with patch.object(Bounded, 'forecaster_type', Watched):
        settings = Settings(policy='bounded', tolerance=1)
        simulation = Simulation(settings, ChannelSettings.create(preset=preset, seed=seed))
        for sample in _samples(seed):
            simulation.advance(sample)
            if len(asked) > (SHORT if seed % 9 else LONG):
                break
    cases = [_outcome(*each) for each in asked[:-2]]
    return Cases.joined(cases) if cases else None


def _samples(seed: int) -> Iterator[Sample]:
    seconds, values = made_up(seed)
    layout = Layout(tuple(f'c{index}' for index in range(values.shape[1])))
    for time, row in zip(seconds.tolist(), values.tolist()):
        yield Sample(round(time * SECOND), layout, row)


def _outcome(
    forecaster: Forecaster, position: float, case: Case, slacks: Array, longest: float
) -> Cases:
    timeline = forecaster.timeline
    known = int(NODES.searchsorted(timeline.now - position, 'right')) - 1
    count = min(HORIZONS, known, len(case.predictions))
    levels = timeline.at(position + NODES[: count + 1])
    misses = np.zeros((HORIZONS, *case.predictions.shape[1:]))
    misses[:count] = case.predictions[:count] - ((levels[1:] - levels[0]) / slacks)[..., None]
    durations = np.zeros((1, HORIZONS), np.float32)
    durations[0, :count] = np.clip(longest - 1 - NODES, 0, np.append(DURATIONS, 0))[:count]
    rows = case.inputs, case.records, misses.clip(-LARGEST, LARGEST).transpose(1, 0, 2)
    inputs, records, misses = (each.astype(np.float16) for each in rows)
    return Cases(inputs, records, misses, durations, np.array([len(slacks)]))
