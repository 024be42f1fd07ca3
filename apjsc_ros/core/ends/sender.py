"""The robot's end of a link."""

import math
import random
from collections import deque
from collections.abc import Callable, Sequence
from typing import NoReturn

from apjsc_ros.core.ends.dispatch import Deliver, Dispatch
from apjsc_ros.core.ends.invitation import Invitation
from apjsc_ros.core.ends.tracks import Admit, Tracks, ignore
from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.flows.estimate.stream import Stream
from apjsc_ros.core.flows.latest.stream import LatestStream
from apjsc_ros.core.flows.ordered.stream import PLAIN_ORDER, OrderedStream
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.link.limits import MTU, Limits, Line
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import MAX_ITEMS, MAX_STREAMS, Layout
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.description import MAX_NAME, Description, Order, stream_id
from apjsc_ros.core.wire.hello import deadline_clock

LINGER = 2_000_000  # nanoseconds; topics that one driver publishes together come within this
MOST_ANSWERS = 64  # that wait for the next poll

AnyStream = Stream | LatestStream | OrderedStream


class Sender:
    """Turns the samples of one or more streams into packets for one link.

    It does no I/O and reads no clock. Times are whole nanoseconds on any steady clock.

    Args:
        max_bytes_per_second: A hard cap on the link, headers included. 0 is none.
        mtu: The largest datagram, headers included.
        header_bytes: What the transport adds to each packet.
        line: The serial line that carries the packets, if any. It paces and limits them.
        answer_header_bytes: What the transport adds to feedback, if that differs.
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
        answer_header_bytes: int | None = None,
        seed: int | None = None,
    ) -> None:
        headers = header_bytes, answer_header_bytes or header_bytes
        limits = Limits(max_bytes_per_second, mtu, *headers, line)
        self._admit: Admit = _refuse
        self._dispatch = Dispatch(Tracks(None, self._admit_command, ignore), None, None)
        self.link = Connection(limits, random.Random(seed), self._dispatch.take)
        self._invitation: Invitation | None = None
        self._answers: deque[bytes] = deque(maxlen=MOST_ANSWERS)
        self._shared = Shared(self.link)
        self._streams: dict[str, AnyStream] = {}
        self._now_ns = 0

    def add_stream(
        self,
        name: str,
        layout: Layout | Sequence[str],
        settings: Settings,
        *,
        item: str = '',
        order: Order = PLAIN_ORDER,
    ) -> AnyStream:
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
        if settings.delivery == 'every':
            streams[key] = OrderedStream(key, layout, settings, self._shared, order)
        elif settings.delivery == 'latest':
            streams[key] = LatestStream(key, layout, settings, self._shared)
        else:
            streams[key] = Stream(name, item, layout, settings, self._shared)
        self.link.scheduler.add(streams[key])
        return streams[key]

    def remove_stream(self, stream: AnyStream) -> None:
        """Forget a stream. The estimator times it out."""
        del self._streams[stream.id]
        self.link.remove(stream)
        self._shared.tags.withdraw(stream.id)

    def listen(self, admit: Admit, deliver: Deliver) -> None:
        """Take commands. Each has a ``description.order``, and ``admit`` may refuse it."""
        self._admit, self._dispatch.deliver = admit, deliver

    def invite(self, namespace: str, steady: Callable[[int], int] = lambda now_ns: now_ns) -> None:
        """Tell the base now and then that commands are welcome, and keep room for them.

        ``steady`` gives the real time for a time of this Sender, if that one can run slow.
        """

        def clock(now_ns: int) -> int:
            return deadline_clock(steady(now_ns), self.link.session)

        self._invitation, self._dispatch.clock = Invitation(self.link, namespace, clock), clock
        self.link.scheduler.add(self._invitation)
        self.link.pace.make_way()

    def expect_topics_apart(self) -> None:
        """Let a packet wait a moment for other topics, well within their input periods.

        This is for a driver that polls after each message. Call it now and then.
        """
        streams = self._streams.values()
        slot_ns = min((each.slot_ns for each in streams if each.slot_ns > 1), default=0)
        several = len({each.name for each in streams}) > 1
        self.link.scheduler.linger_ns = several * min(LINGER, slot_ns / 2)

    @property
    def next_poll_ns(self) -> int | None:
        """When to call ``poll`` even if no sample has come, or None if there is no need.

        A time that has passed means at once. Ask again after every other call.
        """
        due_ns = self._now_ns if self._answers else max(self.link.timer_ns, self._now_ns)
        return None if due_ns == math.inf else math.ceil(due_ns)

    @property
    def idle_until_ns(self) -> float:
        """The time before which no sample can cause a packet, so that samples may gather."""
        if self._answers or not self._streams:
            return -math.inf
        return self.link.scheduler.idle_until_ns(self._streams.values())

    def poll(self, now_ns: int) -> list[bytes]:
        """Return the packets to send now."""
        self._now_ns = now_ns
        packets = [*self._answers, *self.link.poll(now_ns)]
        self._answers.clear()
        return packets

    def acknowledge(self, feedback: bytes, now_ns: int) -> None:
        """Take a packet from the far end. Raises PacketError if it cannot be used."""
        self._now_ns = now_ns
        if answer := self.link.receive(feedback, now_ns):
            self._answers.append(answer)
        self._dispatch.raise_error(None)

    def _admit_command(self, description: Description) -> None:
        if not (description.order and description.order.lifespan_ms):
            _refuse(description)
        self._admit(description)
        if self._invitation is None:
            _refuse(description)
        self._invitation.due_ns = -math.inf  # a new base gives no deadline before it has the clock


def _refuse(description: Description) -> NoReturn:
    raise PacketError(f'{description.name!r:.80} is not accepted', 'refused', Refusal.NOT_LISTED)
