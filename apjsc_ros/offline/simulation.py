"""The nodes' own Sender and Receiver, joined by an emulated link and driven by recorded time."""

from collections import Counter
from dataclasses import dataclass

from apjsc_ros.core.channel import Channel
from apjsc_ros.core.receiving.receiver import Receiver
from apjsc_ros.core.receiving.track import Track
from apjsc_ros.core.sending.latest import LatestStream
from apjsc_ros.core.sending.sender import Sender
from apjsc_ros.core.sending.stream import Stream
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.metrics import ErrorHistogram, Result

CLOCK_OFFSET = 3600 * SECOND  # of the receiver, which has to find that out


@dataclass(slots=True)
class _Item:
    """One stream, its last sample, and what its error is measured with."""

    stream: Stream | LatestStream
    sample: Sample
    tolerance: Tolerance
    fitting: Layout | None = None  # the receiver's copy of the sample's layout

    def fits(self, layout: Layout) -> bool:
        if layout is not self.fitting:
            self.fitting = layout if layout == self.sample.layout else None
        return self.fitting is not None


class Simulation:
    """One topic over one link. A stamp that does not advance starts its item's time afresh.

    Args:
        slotted: Act only in the slots that are offered, as the paper's sender does.

    Attributes:
        transmissions: Attempts so far.
        held: The held values that the receiver has.
    """

    def __init__(
        self,
        settings: Settings,
        channel: ChannelSettings | None = None,
        name: str = '/signal',
        *,
        slotted: bool = False,
    ) -> None:
        channel = channel or ChannelSettings()
        self.transmissions = 0
        self.held: Held = ()
        self._name, self._settings, self._slotted = name, settings, slotted
        self._sender = Sender(seed=channel.seed)
        self._items: dict[str, _Item] = {}
        self._channel = Channel(channel, self._receive)
        self._receiver = Receiver()
        self._zero_ns: int | None = None  # the first of the items' common time
        self._now_ns = 0
        self._samples = self._delivered = self._bytes = self._answers = self._answer_bytes = 0
        self._errors, self._peaks, self._histogram = ErrorTally(), ErrorTally(), ErrorHistogram()

    @property
    def next_due_ns(self) -> int | None:
        """The stamp before which ``advance`` has nothing to do, or None if there is none."""
        (item,) = self._items.values()
        return item.stream.next_due_ns if self._channel.next_event_ns is None else None

    def step(self, sample: Sample) -> list[float] | None:
        """Offer a sample. Return what the receiver makes of that instant, if anything."""
        self.advance(sample)
        item, values = self._items[sample.item], None
        estimate = self._receiver.estimate(item.stream.id, self._now_ns + CLOCK_OFFSET)
        if estimate is not None and item.fits(estimate.layout):
            values, self.held = estimate.values, estimate.held
        outdated = self._settings.delivery == 'latest' and self.held != sample.held
        self._histogram.add(
            self._errors.add(item.tolerance, sample.values, None if outdated else values)
        )
        return values

    def advance(self, sample: Sample) -> None:
        """Offer a sample, and measure no error but the paper's."""
        stamp_ns, layout, values, held, name, time_ns = sample
        if (item := self._items.get(name)) is None:
            stream = self._sender.add_stream(self._name, layout, self._settings, item=name)
            item = self._items[name] = _Item(stream, sample, self._settings.measure(layout, values))
        stream, last = item.stream, item.sample
        restarts = last is not sample and stamp_ns <= last.stamp_ns
        if time_ns is not None:
            self._zero_ns = time_ns if self._zero_ns is None else self._zero_ns
            self._now_ns = max(self._now_ns, time_ns - self._zero_ns)
        else:
            self._now_ns += round(stream.slot_ns) if restarts else stamp_ns - last.stamp_ns
        reshapes = layout is not last.layout and layout != last.layout
        item.sample = sample
        if reshapes:
            item.tolerance, item.fitting = self._settings.measure(layout, values), None
        self._samples += 1
        self._catch_up()
        if reshapes:
            stream.configure(layout=layout)
        if restarts:
            stream.restart()
        stream.update(stamp_ns, values, held, now_ns=self._now_ns)
        while self._poll(self._now_ns) and isinstance(stream, LatestStream):
            pass  # a poll sends one piece

    def result(self) -> Result:
        bound = self._histogram.quantile(self._settings.confidence)
        return Result(
            samples=self._samples,
            duration=self._now_ns / SECOND,
            transmissions=self.transmissions,
            delivered=self._delivered,
            bytes=self._bytes,
            feedback_packets=self._answers,
            feedback_bytes=self._answer_bytes,
            max_error=self._errors.largest,
            max_error_ratio=self._errors.largest_ratio,
            rms_error=self._errors.rms,
            mean_peak_error=self._peaks.mean,
            within_tolerance=self._errors.share_within,
            error_bound_ratio=bound,
            cause=(self._blame() if bound > 1 else Cause.NONE).value,
        )

    def _blame(self) -> Cause:
        """The sender judges nothing on a perfect link, and nothing rightly if it hears nothing."""
        if self._channel.erased and self._sender.link.round_trip_ns is None:
            return Cause.LOSS
        streams = [item.stream for item in self._items.values()]
        causes = sum(
            (s.audit.scorecard.causes for s in streams if isinstance(s, Stream)), Counter()
        )
        if self._settings.delivery == 'latest':
            return Cause.LOSS if self._channel.erased else Cause.DELAY
        return causes.most_common(1)[0][0] if causes else Cause.POLICY

    def _catch_up(self) -> None:
        """Play the link's events and the sender's timers since the last input, each at its time."""
        while True:
            event_ns = self._channel.next_event_ns
            timer_ns = None if self._slotted else self._sender.next_poll_ns
            if (
                timer_ns is not None
                and timer_ns < self._now_ns
                and not (event_ns is not None and event_ns <= timer_ns)
            ):
                self._poll(timer_ns)
            elif event_ns is not None and event_ns <= self._now_ns:
                self._deliver(event_ns)
            else:
                return

    def _poll(self, time_ns: int) -> bool:
        if packets := self._sender.poll(time_ns):
            for packet in packets:
                self.transmissions += 1
                self._bytes += len(packet)
                self._channel.send(packet, time_ns)
            self._deliver(time_ns)
        return bool(packets)

    def _deliver(self, time_ns: int) -> None:
        for ack in self._channel.advance(time_ns)[1]:
            self._sender.acknowledge(ack, time_ns)

    def _receive(self, packet: bytes, time_ns: int) -> bytes | None:
        before = [(i, t, t.forecast) for i, t in self._tracks() if i.fits(t.description.layout)]
        self._delivered += 1
        if feedback := self._receiver.receive(packet, time_ns + CLOCK_OFFSET):
            self._answers += 1
            self._answer_bytes += len(feedback)
        now_ns = self._now_ns + CLOCK_OFFSET
        for item, track, old in before:
            if track.forecast.origin_ns != old.origin_ns:
                single = len(self._items) == 1  # else its last sample is not of this instant
                estimate = old.at(
                    now_ns - track.clock.offset_ns(now_ns) if single else item.sample.stamp_ns
                )
                track.description.domains.restore(estimate)
                self._peaks.add(item.tolerance, item.sample.values, estimate)
        return feedback

    def _tracks(self) -> list[tuple[_Item, Track]]:
        known = self._receiver.tracks
        return [(i, known[i.stream.id][-1]) for i in self._items.values() if i.stream.id in known]
