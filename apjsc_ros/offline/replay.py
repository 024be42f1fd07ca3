"""Running one policy over a recording."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.messages.merge import channel_names
from apjsc_ros.offline.export.estimate import Estimate, Write
from apjsc_ros.offline.metrics import Fates, Result
from apjsc_ros.offline.savings import Cost, cost_of_sending
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.offline.trace import Trace
from apjsc_ros.sources.recording import Recording

NUMBER_BYTES = 8  # a float64, or a stamp

Recorded = tuple[int, Any, Sample]  # as ``Recording.messages`` yields it
# Wraps the items of one pass, given what the pass is for and about how many they are.
Progress = Callable[[Iterable[Any], str, int], Iterator[Any]]


def no_progress(items: Iterable[Any], label: str, total: int) -> Iterator[Any]:
    return iter(items)


class Replay(NamedTuple):
    """A run, and what sending every sample would cost instead."""

    result: Result
    channels: list[str]
    everything: Cost  # each message as it was recorded; for a table, the same as below
    selected: Cost  # only a stamp and the selected numbers
    culprits: Counter[str]  # the deliveries that each channel or held field caused
    fates: Fates | None = None


class Gauge:
    """Measures errors in units of the tolerance that the user asked for."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._measures: dict[str, tuple[Layout, Tolerance]] = {}  # by item

    def error(self, sample: Sample, estimate: list[float] | None) -> float:
        if estimate is None:
            return float('inf')
        known = self._measures.get(sample.item)
        if known is None or known[0] is not sample.layout:
            tolerance = self._settings.measure(sample.layout, sample.values)
            known = self._measures[sample.item] = sample.layout, tolerance
        return known[1].ratio(sample.values, estimate)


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
    layouts: dict[str, Layout] = {}
    numbers = sent = messages = 0
    recorded = progress(
        recording.messages(settings.fields, settings), 'replaying', recording.length
    )
    for items in by_message(recorded):
        samples, estimates = [sample for _, _, sample in items], []
        messages += 1
        simulation.advance(*samples)
        for logged_ns, message, sample in items:
            if sample.layout is not layouts.get(sample.item):
                layouts[sample.item] = sample.layout
                channels.update(dict.fromkeys(channel_names(sample)))
                for doubt in settings.doubts(sample.layout):
                    recording.warn(doubt)
            numbers += 1 + len(sample.values)
            estimate = simulation.measure(sample)
            if trace:
                error = gauge.error(sample, estimate)
                trace.add(sample, estimate, error, simulation.transmissions > sent)
                sent = simulation.transmissions
            if write:
                estimates.append(Estimate(logged_ns, message, sample, estimate, simulation.held))
        if write:
            write(estimates)
    if not channels and any(entry.startswith('!') for entry in settings.fields):
        raise InputError(f'fields leaves no number of {recording.topic} to track')
    if not channels and not settings.is_whole:
        recording.warn('no floating-point field is selected; other fields are sent on change')
    result = simulation.result()
    selected = cost_of_sending(messages, NUMBER_BYTES * numbers)
    everything = cost_of_sending(messages, recording.message_bytes or selected.bytes)
    return Replay(
        result, list(channels), everything, selected, simulation.culprits, simulation.fates()
    )


def by_message(recorded: Iterable[Recorded]) -> Iterator[list[Recorded]]:
    """Yield the items of each message together."""
    items: list[Recorded] = []
    for each in recorded:
        if items and (
            each[0] != items[0][0]
            or each[2].stamp_ns != items[0][2].stamp_ns
            or any(each[2].item == other[2].item for other in items[:1] + items[-1:])
        ):
            yield items
            items = []
        items.append(each)
    if items:
        yield items
