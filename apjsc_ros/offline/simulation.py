"""The nodes' own Sender and Receiver, joined by an emulated link and driven by recorded time."""

from apjsc_ros.core.channel import Channel
from apjsc_ros.core.receiving.receiver import Receiver
from apjsc_ros.core.sending.sender import Sender
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.offline.metrics import Result


class Simulation:
    """One stream over one link. A stamp that does not advance starts time afresh.

    Attributes:
        transmissions: Attempts so far. It rises in the steps that send.
        held: The held values that the receiver has.
    """

    def __init__(
        self, settings: Settings, channel: ChannelSettings | None = None, name: str = '/signal'
    ) -> None:
        channel = channel or ChannelSettings()
        self.transmissions = 0
        self.held: Held = ()
        self._sender = Sender(seed=channel.seed)
        self._stream = self._sender.add_stream(name, (), settings)
        self._channel = Channel(channel)
        self._receiver = Receiver()
        self._forecast: Forecast | None = None  # the receiver's, if it fits the present layout
        self._layout: Layout | None = None
        self._tolerance = self._stream.tolerance
        self._stamp_ns: int | None = None
        self._now_ns = 0
        self._in_flight = False
        self._samples = self._delivered = self._bytes = self._answers = self._answer_bytes = 0
        self._errors, self._peaks = ErrorTally(), ErrorTally()

    @property
    def next_due_ns(self) -> int | None:
        """The stamp before which ``advance`` has nothing to do, or None if there is none."""
        return None if self._in_flight else self._stream.next_due_ns

    def step(self, sample: Sample) -> list[float] | None:
        """Offer a sample. Return the estimate at its instant, or None if there is none yet."""
        self.advance(sample)
        estimate = None if self._forecast is None else self._forecast.at(sample.stamp_ns)
        self._errors.add(self._tolerance, sample.values, estimate)
        return estimate

    def advance(self, sample: Sample) -> None:
        """Offer a sample, and measure no error but the paper's."""
        stamp_ns, layout, values, held = sample
        stream = self._stream
        if layout is not self._layout:
            self._change_layout(layout)
        if self._stamp_ns is not None:
            if stamp_ns > self._stamp_ns:
                self._now_ns += stamp_ns - self._stamp_ns
            else:
                self._now_ns += round(stream.slot_ns)
                stream.restart()
        self._stamp_ns = stamp_ns
        self._samples += 1

        if self._in_flight:
            self._deliver(sample)
        stream.update(stamp_ns, values, held, now_ns=self._now_ns)
        if packets := self._sender.poll(self._now_ns):
            for packet in packets:
                self.transmissions += 1
                self._bytes += len(packet)
                self._channel.send(packet, self._now_ns)
            self._deliver(sample)

    def result(self) -> Result:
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
        )

    def _change_layout(self, layout: Layout) -> None:
        if layout != self._layout:
            self._stream.configure(layout=layout)
            self._tolerance, self._forecast = self._stream.tolerance, None
        self._layout = layout

    def _deliver(self, sample: Sample) -> None:
        """Play the link's events up to now, each at its own time."""
        channel = self._channel
        while (time_ns := channel.next_event_ns) is not None and time_ns <= self._now_ns:
            packets, acks = channel.advance(time_ns)
            for ack in acks:
                self._sender.acknowledge(ack, time_ns)
            for packet in packets:
                self._receive(packet, time_ns, sample)
        self._in_flight = time_ns is not None

    def _receive(self, packet: bytes, time_ns: int, sample: Sample) -> None:
        self._delivered += 1
        if feedback := self._receiver.receive(packet, time_ns):
            self._answers += 1
            self._answer_bytes += len(feedback)
        for track in self._receiver.tracks.get(self._stream.name, ()):
            if track.forecast is self._forecast:
                continue
            if self._forecast is not None:
                self._peaks.add(self._tolerance, sample.values, self._forecast.at(sample.stamp_ns))
            if track.description.layout == self._layout:
                self._forecast, self.held = track.forecast, track.description.held
