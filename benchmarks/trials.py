"""One simulated run over a named link, measured at the receiver once it has settled."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from apjsc_ros.core.flows.estimate.stream import Stream
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.wire.quality import Quality
from apjsc_ros.offline.replay import Gauge
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.sources.formats import open_recording
from benchmarks.packets import Source

SAMPLES, SEEDS = 6000, range(3)
SETTLING = 10  # seconds


class Outcome(NamedTuple):
    share: float
    packets: float

    def __str__(self) -> str:
        return f'{self.share:.1%}, {self.packets:,.0f}'


@cache
def load(folder: Path, source: Source, count: int | None = SAMPLES) -> list[Sample]:
    with open_recording(folder / source.file, source.topic) as recording:
        return list(islice(recording.samples([source.field]), count))


class Run(Simulation):
    """A finished simulation, over a preset or else a perfect link.

    Attributes:
        errors: In tolerances, by the seconds from the first sample.
    """

    def __init__(
        self, samples: Sequence[Sample], settings: Settings, link: str | None, seed: int
    ) -> None:
        super().__init__(settings, ChannelSettings.create(preset=link, seed=seed))
        gauge, start_ns = Gauge(settings), samples[0].stamp_ns
        self.errors = [
            ((sample.stamp_ns - start_ns) / SECOND, gauge.error(sample, self.step(sample)))
            for sample in samples
        ]

    @property
    def reported(self) -> Quality | None:
        """What the sender's diagnostics would say at the end."""
        (stream,) = self.streams
        assert isinstance(stream, Stream)
        return stream.audit.quality(self.link.now_ns)

    def since(self, start: float) -> list[float]:
        return [error for seconds, error in self.errors if seconds >= start]


def trial(
    samples: Sequence[Sample],
    tolerance: float,
    link: str | None,
    seed: int,
    aim: float = 1,
    settling: float = SETTLING,
    **more: Any,
) -> Outcome:
    """Measure against ``tolerance``, while the policy is set to ``aim`` times that."""
    settings = Settings(**{'policy': 'bounded', 'tolerance': aim * tolerance, **more})
    run = Run(samples, settings, link, seed)
    return Outcome(fmean(aim * error <= 1 for error in run.since(settling)), run.transmissions)


def averaged(samples: Sequence[Sample], tolerance: float, link: str | None, **more: Any) -> Outcome:
    outcomes = [trial(samples, tolerance, link, seed, **more) for seed in SEEDS]
    return Outcome(*map(fmean, zip(*outcomes)))


def bound_of(errors: Sequence[float], confidence: float) -> float:
    """Return the error that a share ``confidence`` of them is within."""
    return sorted(errors)[math.ceil(confidence * len(errors)) - 1]
