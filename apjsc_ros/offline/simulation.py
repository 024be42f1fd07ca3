"""The nodes' own Sender and Receiver, joined by an emulated link and driven by recorded time."""

from apjsc_ros.core.channel import Channel
from apjsc_ros.core.receiving.receiver import Receiver
from apjsc_ros.core.receiving.track import Track
from apjsc_ros.core.sending.sender import Sender
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.metrics import ErrorHistogram, Result

CLOCK_OFFSET = 3600 * SECOND  # of the receiver, which has to find that out


class Simulation:
    """One stream over one link. A stamp that does not advance starts time afresh.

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
        self._name, self._slotted = name, slotted
        self._sender = Sender(seed=channel.seed)
        self._stream = self._sender.add_stream(name, (), settings)
        self._channel = Channel(channel, self._receive)
        self._receiver = Receiver()
        self._layout: Layout | None = None
        self._fitting: Layout | None = None
        self._tolerance = self._stream.tolerance
        self._sample: Sample | None = None
        self._now_ns = 0
        self._samples = self._delivered = self._bytes = self._answers = self._answer_bytes = 0
        self._errors, self._peaks, self._histogram = ErrorTally(), ErrorTally(), ErrorHistogram()

    @property
    def next_due_ns(self) -> int | None:
        """The stamp before which ``advance`` has nothing to do, or None if there is none."""
        return self._stream.next_due_ns if self._channel.next_event_ns is None else None

    def step(self, sample: Sample) -> list[float] | None:
        """Offer a sample. Return what the receiver makes of that instant, if anything."""
        self.advance(sample)
        values, estimate = None, self._receiver.estimate(self._name, self._now_ns + CLOCK_OFFSET)
        if estimate is not None and self._fits(estimate.layout):
            values, self.held = estimate.values, estimate.held
        self._histogram.add(self._errors.add(self._tolerance, sample.values, values))
        return values

    def advance(self, sample: Sample) -> None:
        """Offer a sample, and measure no error but the paper's."""
        stamp_ns, layout, values, held = sample
        stream, last = self._stream, self._sample
        restarts = last is not None and stamp_ns <= last.stamp_ns
        if last is not None:
            self._now_ns += round(stream.slot_ns) if restarts else stamp_ns - last.stamp_ns
        self._sample = sample
        self._samples += 1
        self._catch_up()
        if layout is not self._layout:
            self._change_layout(layout)
        if restarts:
            stream.restart()
        stream.update(stamp_ns, values, held, now_ns=self._now_ns)
        self._poll(self._now_ns)

    def result(self) -> Result:
        settings = self._stream.settings
        bound = self._histogram.quantile(settings.confidence)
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
        return self._stream.audit.scorecard.main_cause() or Cause.POLICY

    def _fits(self, layout: Layout) -> bool:
        """Compare with the present layout. Each description brings its own copy of that."""
        if layout is not self._fitting:
            self._fitting = layout if layout == self._layout else None
        return self._fitting is not None

    def _change_layout(self, layout: Layout) -> None:
        if layout != self._layout:
            self._stream.configure(layout=layout)
            self._tolerance, self._fitting = self._stream.tolerance, None
        self._layout = layout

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

    def _poll(self, time_ns: int) -> None:
        if packets := self._sender.poll(time_ns):
            for packet in packets:
                self.transmissions += 1
                self._bytes += len(packet)
                self._channel.send(packet, time_ns)
            self._deliver(time_ns)

    def _deliver(self, time_ns: int) -> None:
        for ack in self._channel.advance(time_ns)[1]:
            self._sender.acknowledge(ack, time_ns)

    def _receive(self, packet: bytes, time_ns: int) -> bytes | None:
        track = self._track
        old = track.forecast if track and self._fits(track.description.layout) else None
        self._delivered += 1
        if feedback := self._receiver.receive(packet, time_ns + CLOCK_OFFSET):
            self._answers += 1
            self._answer_bytes += len(feedback)
        if (
            track
            and old
            and self._sample
            and track.forecast.origin_ns != old.origin_ns
            and self._sample.layout == self._layout
        ):
            now_ns = self._now_ns + CLOCK_OFFSET
            estimate = old.at(now_ns - track.clock.offset_ns(now_ns))
            self._peaks.add(self._tolerance, self._sample.values, estimate)
        return feedback

    @property
    def _track(self) -> Track | None:
        tracks = self._receiver.tracks.get(self._name)
        return tracks[-1] if tracks else None
