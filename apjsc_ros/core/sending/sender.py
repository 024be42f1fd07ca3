"""The robot's end of a link."""

import math
import random
from collections.abc import Sequence

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.sending.keep_alive import KeepAlive
from apjsc_ros.core.sending.latest import LatestStream
from apjsc_ros.core.sending.line import Line
from apjsc_ros.core.sending.link_estimate import LinkEstimate
from apjsc_ros.core.sending.outbox import Outbox
from apjsc_ros.core.sending.shared_link import SharedLink
from apjsc_ros.core.sending.stream import Stream
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import MAX_ITEMS, MAX_STREAMS, Layout
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.description import MAX_NAME, stream_id

MTU = 1280  # every IPv6 link, and most tunnels and modems, carry this much


class Sender:
    """Turns the samples of one or more streams into packets for one link.

    It does no I/O and reads no clock. Times are whole nanoseconds on any steady clock.

    Args:
        max_bytes_per_second: A hard cap on the link, headers included. 0 is none.
        mtu: The largest datagram, headers included.
        header_bytes: What the transport adds to each packet.
        line: The serial line that carries the packets, if any. It paces and limits them.
        seed: Fixes the random identifiers, for simulations. A real sender must leave it unset,
            so that the receiver can tell its restarts apart.
    """

    def __init__(
        self,
        *,
        max_bytes_per_second: float = 0,
        mtu: int = MTU,
        header_bytes: int = overhead.UDP,
        line: Line | None = None,
        seed: int | None = None,
    ) -> None:
        self._outbox = Outbox(mtu, header_bytes, max_bytes_per_second, random.Random(seed), line)
        self._shared = SharedLink(self._outbox, KeepAlive(self._outbox), self._widening)
        self._streams: dict[str, Stream | LatestStream] = {}
        self._now_ns = 0

    @property
    def link(self) -> LinkEstimate:
        return self._outbox.recovery.link

    @property
    def session(self) -> int:
        return self._outbox.session

    @property
    def busy(self) -> bool:
        """Whether something is waiting to be sent."""
        return self._outbox.busy

    def add_stream(
        self, name: str, layout: Layout | Sequence[str], settings: Settings, *, item: str = ''
    ) -> Stream | LatestStream:
        """Add a signal, given its layout or just the names of its channels.

        Each ``item`` of a topic, such as a frame, is a stream of its own with the topic's name.
        """
        streams, key = self._streams, stream_id(name, item)
        if key in streams:
            raise InputError(f'there is already a stream named {key}')
        if max(len(name), len(item)) > MAX_NAME:
            raise InputError(f"a stream's name is limited to {MAX_NAME} characters")
        if len({name, *(stream.name for stream in streams.values())}) > MAX_STREAMS:
            raise InputError(f'a sender carries at most {MAX_STREAMS} streams')
        if item and sum(key != stream.name for key, stream in streams.items()) >= MAX_ITEMS:
            raise InputError(f'a sender carries at most {MAX_ITEMS} items')
        if not isinstance(layout, Layout):
            layout = Layout((layout,) if isinstance(layout, str) else tuple(layout))
        if settings.delivery == 'latest':
            streams[key] = LatestStream(key, layout, settings, self._shared)
        else:
            streams[key] = Stream(name, item, layout, settings, self._shared)
        self._outbox.pace(len(streams))
        return streams[key]

    def remove_stream(self, stream: Stream | LatestStream) -> None:
        """Forget a stream. The estimator times it out."""
        del self._streams[stream.id]
        self._outbox.withdraw(stream.id)
        self._outbox.pace(len(self._streams))

    @property
    def next_poll_ns(self) -> int | None:
        """When to call ``poll`` even if no sample has come, or None if there is no need.

        A time that has passed means at once. Ask again after every other call.
        """
        outbox = self._outbox
        timers = [stream.timer_ns for stream in self._streams.values()]
        due_ns = min(
            outbox.next_poll_ns(),
            outbox.recovery.deadline_ns,
            self._shared.keep_alive.timer_ns,
            *timers,
        )
        if outbox.recovery.has_news or due_ns <= self._now_ns:
            return self._now_ns
        return None if due_ns == math.inf else math.ceil(due_ns)

    @property
    def idle_until_ns(self) -> float:
        """The time before which no sample can cause a packet, so that samples may gather."""
        idle_ns = math.inf if self._streams else -math.inf
        for stream in self._streams.values():
            idle_ns = min(idle_ns, stream.idle_until_ns)
            if idle_ns <= self._outbox.paced_ns:
                break
        return max(idle_ns, self._outbox.paced_ns)

    def prepare(self, now_ns: int) -> None:
        """Make the forecasts that are due. That takes a while, so ``poll`` can get a later time."""
        recovery, self._now_ns = self._outbox.recovery, now_ns
        if now_ns >= recovery.deadline_ns:
            recovery.expire(now_ns)
        news, recovery.has_news = recovery.has_news, False
        for stream in self._streams.values():
            if news or now_ns >= stream.timer_ns:
                stream.on_timer(now_ns)

    def poll(self, now_ns: int) -> list[bytes]:
        """Return the packets to send now."""
        outbox = self._outbox
        self.prepare(now_ns)
        self._shared.keep_alive.on_poll(now_ns)
        if not (outbox.waiting or outbox.budget):
            return []
        waiting = list(outbox.waiting)
        packets = outbox.poll(now_ns)
        for name in filter(
            self._streams.__contains__, waiting
        ):  # what follows an attempt is timed from its leaving
            self._streams[name].set_timer(now_ns)
        return packets

    def acknowledge(self, feedback: bytes, now_ns: int) -> None:
        """Take feedback from the far end. Raises PacketError if it is none."""
        self._now_ns = now_ns
        self._outbox.recovery.acknowledge(feedback, now_ns)
        for stream in self._transfers:
            stream.timer_ns = min(stream.timer_ns, now_ns)

    @property
    def _transfers(self) -> list[LatestStream]:
        """The streams whose next piece may be waiting for feedback."""
        latest = (each for each in self._streams.values() if isinstance(each, LatestStream))
        return [each for each in latest if each.transfer and not each.transfer.is_done]

    def _widening(self, priority: float) -> int:
        budget = self._outbox.budget
        if budget is None or not budget.widening:
            return 0
        lowest = min(stream.settings.priority for stream in self._streams.values())
        return round(budget.widening * lowest / priority)
