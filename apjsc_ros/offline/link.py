"""The nodes' own Sender and Receiver, joined by an emulated link and driven by recorded time."""

from collections import Counter
from collections.abc import Callable

from apjsc_ros.core.channel import Channel
from apjsc_ros.core.ends.receiver import Receiver
from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND, Held
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.offline.between import Viewer
from apjsc_ros.sources.round_trips import open_medium

CLOCK_OFFSET = 3600 * SECOND  # of the receiver, which has to find that out

Watcher = Callable[[ForecastTrack, Forecast, Held], None]  # a track, and what it had before


class SimulatedLink:
    """Time starts at 0, and ``now_ns`` is set by whoever drives it.

    Args:
        slotted: Act only in the slots that are offered, as the paper's sender does.
        limits: The sender's ``max_bytes_per_second``, ``mtu`` and ``header_bytes``.

    Attributes:
        watchers: By stream, who wants to know of its new forecasts.
        on_send, on_feedback: Are given each packet and its time.
        published: By stream, the whole messages that the receiver has passed on.
        viewers: Those who look at the estimates between inputs.
    """

    def __init__(
        self, settings: ChannelSettings, *, slotted: bool = False, **limits: float
    ) -> None:
        self.sender = Sender(seed=settings.seed, **limits)  # type: ignore[arg-type]
        self.receiver = Receiver(deliver=self._note_message)
        self.published: Counter[str] = Counter()
        self.channel = Channel(open_medium(settings), self._receive)
        self.watchers: dict[str, Watcher] = {}
        self.viewers: list[Viewer] = []
        self.on_send: Callable[[bytes, int], None] | None = None
        self.on_feedback: Callable[[bytes, int], None] | None = None
        self.now_ns = 0
        self.transmissions = self.delivered = self.bytes = self.answers = self.answer_bytes = 0
        self._slotted = slotted

    def catch_up(self) -> None:
        """Play the link's events and the sender's timers up to the present, each at its time."""
        now_ns = self.now_ns
        while True:
            event_ns = self.channel.next_event_ns
            timer_ns = None if self._slotted else self.sender.next_poll_ns
            if event_ns is not None and event_ns <= min(
                now_ns, now_ns if timer_ns is None else timer_ns
            ):
                self._deliver(event_ns)
            elif timer_ns is not None and timer_ns < now_ns:
                self.poll(timer_ns)
            else:
                return

    def poll(self, time_ns: int) -> bool:
        """Send what is due, and say whether there was anything."""
        if packets := self.sender.poll(time_ns):
            for packet in packets:
                self.transmissions += 1
                self.bytes += len(packet)
                self.channel.send(packet, time_ns)
                if self.on_send:
                    self.on_send(packet, time_ns)
            self._deliver(time_ns)
        return bool(packets)

    def _note_message(self, track: MessageTrack) -> None:
        self.published[track.description.id] += not track.is_empty

    def _deliver(self, time_ns: int) -> None:
        for ack in self.channel.advance(time_ns)[1]:
            self.sender.acknowledge(ack, time_ns)

    def _receive(self, packet: bytes, time_ns: int) -> bytes | None:
        for viewer in self.viewers:
            if viewer.next_ns < time_ns:
                viewer.look(time_ns)
        newest = (each[-1] for each in self.receiver.tracks.values())
        tracks = [track for track in newest if isinstance(track, ForecastTrack)]
        before = [(track, track.forecast, track.description) for track in tracks]
        self.delivered += 1
        if feedback := self.receiver.receive(packet, time_ns + CLOCK_OFFSET):
            self.answers += 1
            self.answer_bytes += len(feedback)
            if self.on_feedback:
                self.on_feedback(feedback, time_ns)
        for track, old, was in before:
            if track.forecast.origin_ns != old.origin_ns and (
                track.description is was or track.description.layout == was.layout
            ):
                self.watchers[was.id](track, old, was.held)
        return feedback
