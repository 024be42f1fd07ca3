"""One topic on a simulated link, and how wrong its estimate is."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from operator import truediv
from typing import NamedTuple

from apjsc_ros.core.ends.sender import AnyStream
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.flows.estimate.stream import Stream
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.latest.stream import LatestStream
from apjsc_ros.core.flows.ordered.stream import OrderedStream
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.messages.delivery import is_bulk
from apjsc_ros.messages.markers import has_markers
from apjsc_ros.messages.types import HASHES
from apjsc_ros.offline.between import Viewer
from apjsc_ros.offline.link import CLOCK_OFFSET, SimulatedLink
from apjsc_ros.offline.metrics import ErrorHistogram, Fates, Result
from apjsc_ros.sources.clocks import LEAP

OUTSIDE = 2  # times what ``confidence`` allows; the rarest errors say little of a tolerance
NOTICEABLE = 0.25  # tolerances; a packet that corrects less is put down to no channel


class Miss(NamedTuple):
    """How a channel fares: the tolerances that it keeps, and its share of inputs beyond one."""

    ratio: float
    share: float


@dataclass(slots=True)
class _Item:
    """One stream, its last sample, and what its error is measured with."""

    stream: AnyStream
    sample: Sample
    tolerance: Tolerance
    viewer: Viewer
    time_ns: int = 0  # the sample's, on the link
    upcoming: Sample | None = None  # while the link catches up with it
    fitting: Layout | None = None  # the receiver's copy of the sample's layout
    measured: int = 0  # typical samples, and those of them that were within the tolerance
    within: int = 0
    misses: dict[str, ErrorHistogram] = field(default_factory=lambda: defaultdict(ErrorHistogram))

    def fits(self, layout: Layout) -> bool:
        if layout is not self.fitting:
            self.fitting = layout if layout == self.sample.layout else None
        return self.fitting is not None


class Simulation:
    """A stamp that does not advance, or that leaps, starts its item's time afresh.

    Args:
        link: The settings of a link of its own, or one that it shares with other topics.
        between: Whether to measure the error between inputs too.

    Attributes:
        held: The held values that the receiver has.
        culprits: By channel or held field, the deliveries that it was the main reason for.
        widened: The forecasts that arrived with a tolerance that the sender had widened.
        arrivals: Of whole messages, how many different ones the receiver had at an input.
    """

    def __init__(
        self,
        settings: Settings,
        link: ChannelSettings | SimulatedLink | None = None,
        name: str = '/signal',
        *,
        between: bool = True,
    ) -> None:
        self.link = (
            link if isinstance(link, SimulatedLink) else SimulatedLink(link or ChannelSettings())
        )
        self.held: Held = ()
        self.culprits: Counter[str] = Counter()
        self.arrivals = self.widened = 0
        self._name, self._settings, self._looks_between = name, settings, between
        self._items: dict[str, _Item] = {}
        self._zero_ns: int | None = None  # the first of the items' common time
        self._samples = 0
        self._errors, self._peaks, self._histogram = ErrorTally(), ErrorTally(), ErrorHistogram()
        self._between = ErrorTally()

    @property
    def transmissions(self) -> int:
        return self.link.transmissions

    @property
    def streams(self) -> list[AnyStream]:
        return [item.stream for item in self._items.values()]

    @property
    def next_due_ns(self) -> int | None:
        """The stamp before which ``advance`` has nothing to do, or None if there is none."""
        (item,) = self._items.values()
        return item.stream.next_due_ns if self.link.channel.next_event_ns is None else None

    def step(self, sample: Sample) -> list[float] | None:
        """Offer a sample. Return what the receiver makes of that instant, if anything."""
        self.advance(sample)
        return self.measure(sample)

    def advance(self, sample: Sample, *others: Sample) -> None:
        """Offer a sample and the other items of its message. Measure no error but the paper's."""
        link, item = self.link, self._items.get(sample.item)
        if sample.time_ns is not None:
            self._zero_ns = sample.time_ns if self._zero_ns is None else self._zero_ns
            link.now_ns = max(link.now_ns, sample.time_ns - self._zero_ns)
        elif item is not None:
            step_ns = sample.stamp_ns - item.sample.stamp_ns
            link.now_ns += step_ns if step_ns > 0 else round(item.stream.slot_ns)
        if item is not None and sample.layout is item.sample.layout:
            item.upcoming = sample
        link.catch_up()
        self.offer(sample, link.now_ns)
        for other in others:
            self.offer(other, link.now_ns)
        while link.poll(link.now_ns) and self._settings.is_whole:
            pass  # the window of a long message opens with each answer

    def offer(self, sample: Sample, time_ns: int) -> bool:
        """Give the sender a sample, and leave the link to the caller. Say if its layout is new."""
        stamp_ns, layout, values, held, name, _ = sample
        item = self._items.get(name)
        new = item is None or (layout is not item.sample.layout and layout != item.sample.layout)
        if item is None:
            item = self._add(sample)
        elif new:
            item.tolerance, item.fitting = self._settings.measure(layout, values), None
            item.stream.configure(layout=layout)
            item.viewer.forget()
        else:
            item.viewer.look(time_ns)
            item.viewer.judge(item.tolerance, item.sample.values, values)
        step_ns = stamp_ns - item.sample.stamp_ns
        if item.sample is not sample and not 0 < step_ns <= time_ns - item.time_ns + LEAP:
            item.stream.restart()
        item.sample, item.time_ns, item.upcoming = sample, time_ns, None
        self._samples += 1
        try:
            item.stream.update(stamp_ns, values, held, now_ns=time_ns)
        except InputError:
            if not isinstance(item.stream, OrderedStream):  # which counts one that is too large
                raise
        return new

    def measure(self, sample: Sample, is_typical: bool = True) -> list[float] | None:
        """Return what the receiver has for the instant of a sample that has just been offered.

        Only a typical one counts towards ``misses``.
        """
        item, values = self._items[sample.item], None
        estimate = self.link.receiver.estimate(item.stream.id, item.time_ns + CLOCK_OFFSET)
        if estimate is not None and item.fits(estimate.layout):
            self.arrivals += self._settings.is_whole and estimate.held != self.held
            values, self.held = estimate.values, estimate.held
        outdated = self._settings.is_whole and self.held != sample.held
        if self._looks_between and isinstance(item.stream, Stream):
            item.viewer.follow(item.time_ns, item.stream.slot_ns)
        ratio = self._errors.add(item.tolerance, sample.values, None if outdated else values)
        self._histogram.add(ratio)
        item.measured += is_typical
        item.within += is_typical and ratio <= 1
        if is_typical and values is not None and 1 < ratio < math.inf:
            errors = item.tolerance.errors(sample.values, values)
            for name, error, limit in zip(sample.layout.channels, errors, item.tolerance.limits):
                if error > limit:
                    item.misses[name].add(error / limit)
        return values

    def typically_within(self) -> float | None:
        """Return the share of the typical samples that were kept, if there were any."""
        measured = sum(item.measured for item in self._items.values())
        return sum(item.within for item in self._items.values()) / measured if measured else None

    def misses(self) -> dict[str, Miss]:
        """Return the channels that were ever beyond their tolerance, each in its worst item."""
        result: dict[str, Miss] = {}
        for item in self._items.values():
            for name, errors in item.misses.items():
                share = errors.count / item.measured
                spared = 1 - OUTSIDE * (1 - self._settings.confidence) / share  # of the misses
                miss = Miss(errors.quantile(spared) if spared > 0 else 1.0, share)
                result[name] = max(miss, result.get(name, miss))
        return result

    def result(self) -> Result:
        """Return the topic's errors, with the traffic of the whole link."""
        link, bound = self.link, self._histogram.quantile(self._settings.confidence)
        return Result(
            samples=self._samples,
            duration=link.now_ns / SECOND,
            transmissions=link.transmissions,
            delivered=link.delivered,
            bytes=link.bytes,
            feedback_packets=link.answers,
            feedback_bytes=link.answer_bytes,
            max_error=self._errors.largest,
            max_error_ratio=self._errors.largest_ratio,
            rms_error=self._errors.rms,
            mean_peak_error=self._peaks.mean,
            within_tolerance=self._errors.share_within,
            max_error_between=self._between.largest,
            max_error_between_ratio=self._between.largest_ratio,
            within_tolerance_between=self._between.share_within if self._between.count else 1.0,
            error_bound_ratio=bound,
            cause=(self._blame() if bound > 1 else Cause.NONE).value,
        )

    def fates(self) -> Fates | None:
        """Return None unless every message is to be carried."""
        streams = [each for each in self.streams if isinstance(each, OrderedStream)]
        published = sum(self.link.published[each.id] for each in streams)
        lost = min(sum(each.lost for each in streams), self._samples - published)
        return Fates(published, lost, self._samples - published - lost) if streams else None

    def _add(self, sample: Sample) -> _Item:
        settings, layout = self._settings, sample.layout
        stream = self.link.sender.add_stream(self._name, layout, settings, item=sample.item)
        viewer = Viewer(partial(self._shown, sample.item), self._between)
        if layout.type and not isinstance(stream, Stream):
            stream.type_hash = HASHES  # as many bytes as a sampler's
        if isinstance(stream, LatestStream):
            stream.is_bulk, stream.is_scene = is_bulk(layout.type), has_markers(layout.type)
        item = self._items[sample.item] = _Item(
            stream, sample, settings.measure(layout, sample.values), viewer
        )
        self.link.viewers.append(viewer)
        self.link.watchers[stream.id] = partial(self._on_delivery, item)
        return item

    def _shown(self, name: str, time_ns: int) -> list[float] | None:
        item = self._items[name]
        estimate = self.link.receiver.estimate(item.stream.id, time_ns + CLOCK_OFFSET)
        return estimate.values if estimate and item.fits(estimate.layout) else None

    def _blame(self) -> Cause:
        """The sender judges nothing on a perfect link, and nothing rightly if it hears nothing."""
        erased = self.link.channel.erased
        if erased and self.link.sender.link.path.round_trip_ns is None:
            return Cause.LOSS
        if self._settings.is_whole:
            return Cause.LOSS if erased else Cause.DELAY
        scorecards = [s.audit.scorecard for s in self.streams if isinstance(s, Stream)]
        causes = sum((each.causes for each in scorecards), Counter())
        return causes.most_common(1)[0][0] if causes else Cause.POLICY

    def _on_delivery(self, item: _Item, track: ForecastTrack, old: Forecast, held: Held) -> None:
        """Measure the forecast that was replaced, in the slot in which that happened."""
        sample, description = item.upcoming or item.sample, track.description
        if not item.fits(description.layout):
            return
        now_ns = (self.link.now_ns if item.upcoming else item.time_ns) + CLOCK_OFFSET
        estimate = old.at(now_ns - track.clock.offset_ns(now_ns))
        description.domains.restore(estimate)
        errors = item.tolerance.errors(sample.values, estimate)
        self.widened += bool(track.forecast.widening)
        self._peaks.add(item.tolerance, sample.values, estimate)
        ratios = list(map(truediv, errors, item.tolerance.limits))
        if held != description.held:
            changes = zip(sample.layout.held, held, description.held)
            self.culprits[next(name for name, was, now in changes if was != now)] += 1
        elif ratios and (worst := max(ratios)) > NOTICEABLE:
            self.culprits[sample.layout.channels[ratios.index(worst)]] += 1
