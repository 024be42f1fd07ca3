"""Several topics together on one simulated link."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from operator import itemgetter
from typing import NamedTuple

from apjsc_ros.core.flows.latest.stream import LatestStream
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.messages.merge import channel_names
from apjsc_ros.offline.link import SimulatedLink
from apjsc_ros.offline.metrics import Fates, Result
from apjsc_ros.offline.plan.meter import Meter
from apjsc_ros.offline.replay import Progress, no_progress
from apjsc_ros.offline.simulation import Miss, Simulation
from apjsc_ros.offline.tape import Tape, record_tapes
from apjsc_ros.sources.clocks import BREAK
from apjsc_ros.sources.topics import Topics

LEAD_IN = 2 * SECOND  # of a run or a stretch, whose errors are those of the start or the splice
LONGEST_START = 3 * LEAD_IN  # a small budget takes a while to tell the base of every stream


class Carried(NamedTuple):
    """One topic's part. The packets, bytes and duration in ``result`` are the whole link's."""

    result: Result
    packets: int  # those that it had a share in
    udp_bytes: int
    channels: list[str]
    culprits: Counter[str]
    misses: dict[str, Miss]
    settled: float | None  # the share that was kept once the link had started
    widened: int  # forecasts, by the sender itself
    arrivals: int  # of whole messages
    delivered: bool  # whether the base had one in the end, and if it is latched, the last
    fates: Fates | None = None


class Rehearsal(NamedTuple):
    streams: dict[str, Carried]
    meter: Meter
    duration: float

    def rate(self, name: str = '') -> float:
        """Return the bytes a second of a topic, or of all."""
        chosen = [self.streams[name]] if name else self.streams.values()
        return sum(each.udp_bytes for each in chosen) / max(self.duration, 1)


class Stage(NamedTuple):
    """The topics and the link, in a form that other processes can use too.

    Attributes:
        duration: The recording's, over which even a topic that came only briefly is costed.
        stretch_ns: For an excerpt, the length of each of its stretches.
    """

    tapes: dict[str, Tape]
    latched: set[str]
    channel: ChannelSettings
    duration: float
    stretch_ns: int = 0

    def rehearse(
        self, streams: Mapping[str, Settings], progress: Progress = no_progress, **limits: float
    ) -> Rehearsal:
        """``limits`` are the sender's, as for ``SimulatedLink``."""
        link = SimulatedLink(self.channel, slotted=False, **limits)
        between = not self.stretch_ns
        simulations = {n: Simulation(each, link, n, between=between) for n, each in streams.items()}
        meter = Meter()
        link.on_send, link.on_feedback = meter.on_send, meter.on_feedback
        channels: dict[str, dict[str, None]] = {name: {} for name in streams}
        waiting: dict[tuple[str, str], tuple[Sample, int]] = {}
        started_ns = LEAD_IN

        def measure(name: str, sample: Sample, time_ns: int) -> None:
            """The start lasts until every estimate has been at the base for a lead-in."""
            nonlocal started_ns
            is_spliced = bool(self.stretch_ns) and time_ns % self.stretch_ns < LEAD_IN
            shown = simulations[name].measure(sample, time_ns >= started_ns and not is_spliced)
            if shown is None and time_ns < started_ns and not streams[name].is_whole:
                started_ns = min(time_ns + LEAD_IN, LONGEST_START)

        def send(until_ns: int, finish: bool) -> None:
            """Poll as a sampler does. Samples are measured once no packet lingers for them."""
            sender = link.sender
            while link.poll(link.now_ns) or (
                sender.link.scheduler.is_lingering and (sender.next_poll_ns or 0) <= until_ns
            ):
                if sender.link.scheduler.is_lingering:
                    link.now_ns = min(until_ns, sender.next_poll_ns or 0)
            if finish or not sender.link.scheduler.is_lingering:
                for (name, _), each in waiting.items():
                    measure(name, *each)
                waiting.clear()

        total = sum(self.tapes[name].samples for name in streams)
        for time_ns, name, sample in progress(self._merged(streams), 'simulating', total):
            if (again := (name, sample.item) in waiting) or time_ns > link.now_ns:
                send(time_ns, again)
                if time_ns // SECOND > link.now_ns // SECOND:
                    link.sender.expect_topics_apart()
                link.now_ns = time_ns
                link.catch_up()
            if simulations[name].offer(sample, time_ns):
                channels[name].update(dict.fromkeys(channel_names(sample)))
                _introduce(simulations[name], name in self.latched, time_ns)
            waiting[name, sample.item] = sample, time_ns
        send(link.now_ns + SECOND, True)
        link.now_ns = max(link.now_ns, round(self.duration * SECOND))
        link.catch_up()
        sizes = meter.totals
        carried = {
            name: Carried(
                each.result(),
                meter.packets[name],
                sizes[name],
                list(channels[name]),
                each.culprits,
                each.misses(),
                each.typically_within(),
                each.widened,
                each.arrivals,
                _has_arrived(each),
                each.fates(),
            )
            for name, each in simulations.items()
        }
        return Rehearsal(carried, meter, link.now_ns / SECOND)

    def _merged(self, names: Iterable[str]) -> Iterator[tuple[int, str, Sample]]:
        """Yield all samples in order, with their topics and their times since the first."""

        def of(name: str) -> Iterator[tuple[int, str, Sample]]:
            return ((time_ns, name, sample) for time_ns, sample in self.tapes[name].read())

        last_ns, now_ns = 0 if self.stretch_ns else None, 0
        for time_ns, name, sample in heapq.merge(*map(of, names), key=itemgetter(0)):
            now_ns += 0 if last_ns is None else min(time_ns - last_ns, BREAK)
            last_ns = time_ns
            yield now_ns, name, sample


@contextmanager
def open_stage(
    topics: Topics,
    streams: Mapping[str, Settings],
    channel: ChannelSettings,
    progress: Progress = no_progress,
) -> Iterator[Stage]:
    sources = {name: (topics.open(name), settings) for name, settings in streams.items()}
    with record_tapes(sources, progress) as tapes:
        latched = {name for name in streams if topics.listings[name].latched}
        yield Stage(tapes, latched, channel, topics.duration)


def _introduce(simulation: Simulation, latched: bool, now_ns: int) -> None:
    for stream in simulation.streams:
        if latched and isinstance(stream, LatestStream):
            stream.introduce(True, now_ns)


def _has_arrived(simulation: Simulation) -> bool:
    return not any(
        (each.is_busy or each.expired) and (each.latched or not simulation.arrivals)
        for each in simulation.streams
        if isinstance(each, LatestStream)
    )
