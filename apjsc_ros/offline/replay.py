"""Running one policy over a recording."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.offline.export.estimate import Estimate, Write
from apjsc_ros.offline.metrics import Result
from apjsc_ros.offline.savings import Cost, cost_of_sending
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.offline.trace import Trace
from apjsc_ros.sources.recording import Recording

NUMBER_BYTES = 8  # a float64, or a stamp

# Wraps the items of one pass over a recording, given what the pass is for.
Progress = Callable[[Iterable[Any], str], Iterator[Any]]


def no_progress(items: Iterable[Any], label: str) -> Iterator[Any]:
    return iter(items)


class Replay(NamedTuple):
    """A run, and what sending every sample would cost instead."""

    result: Result
    channels: list[str]
    everything: Cost  # each message as it was recorded; for a table, the same as below
    selected: Cost  # only a stamp and the selected numbers


class Gauge:
    """Measures errors in units of the tolerance that the user asked for."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._layout: Layout | None = None
        self._tolerance = Tolerance(())

    def error(self, sample: Sample, estimate: list[float] | None) -> float:
        if estimate is None:
            return float('inf')
        if (layout := sample.layout) is not self._layout:
            self._layout = layout
            self._tolerance = Tolerance(self._settings.tolerances(layout), layout.rotations)
        return self._tolerance.ratio(sample.values, estimate)


def replay(
    recording: Recording,
    settings: Settings,
    channel: ChannelSettings,
    *,
    write: Write | None = None,
    trace: Trace | None = None,
    progress: Progress = no_progress,
) -> Replay:
    """Stream the recording through a simulated link, passing each estimate to those who ask."""
    simulation, gauge = Simulation(settings, channel, recording.topic), Gauge(settings)
    channels: dict[str, None] = {}
    layout, numbers, sent = None, 0, 0
    for logged_ns, message, sample in progress(recording.messages(settings.fields), 'replaying'):
        if sample.layout is not layout:
            layout = sample.layout
            channels.update(dict.fromkeys(layout.channels))
        numbers += 1 + len(sample.values)
        estimate = simulation.step(sample)
        if trace:
            error = gauge.error(sample, estimate)
            trace.add(sample, estimate, error, simulation.transmissions > sent)
            sent = simulation.transmissions
        if write:
            write(Estimate(logged_ns, message, sample, estimate, simulation.held))
    if not channels:
        recording.warn('no floating-point field is selected; other fields are sent on change')
    result = simulation.result()
    selected = cost_of_sending(result.samples, NUMBER_BYTES * numbers)
    everything = cost_of_sending(result.samples, recording.message_bytes or selected.bytes)
    return Replay(result, list(channels), everything, selected)
