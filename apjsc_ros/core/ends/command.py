"""One topic or service of one robot, as the base commands it."""

from apjsc_ros.core.ends.peer import SILENCE, Peer
from apjsc_ros.core.errors import InputError, Refusal
from apjsc_ros.core.flows.ordered.backlog import Backlog, Message
from apjsc_ros.core.flows.ordered.stream import OrderedStream
from apjsc_ros.core.wire.description import Order
from apjsc_ros.core.wire.hello import MILLISECOND
from apjsc_ros.core.wire.ordered import MAX_SIZE


class Command:
    """Get one from ``Commander.open``.

    Every sampler of the robot is told of it. A message goes to one of them only, and never to
    another start of that one, so none is acted on twice. It waits until one has accepted.

    Attributes:
        offered: The messages so far.
    """

    def __init__(
        self, prefix: str, name: str, type_name: str, order: Order, type_hash: int = 0
    ) -> None:
        self.prefix, self.name, self.order, self.offered = prefix, name, order, 0
        self.streams: dict[Peer, OrderedStream] = {}  # the sampler that started last is last
        self._type_name, self._waiting, self._lost = type_name, Backlog(), 0
        self._type_hash, self._now_ns = type_hash, 0

    @property
    def lost(self) -> int:
        """The messages that expired or overflowed, as far as is known."""
        return self._lost + sum(stream.lost for stream in self.streams.values())

    @property
    def pending(self) -> int:
        """The messages of which the fate is not known yet."""
        return self._waiting.count + sum(each.backlog.count for each in self.streams.values())

    @property
    def peer(self) -> Peer | None:
        """The newest of the samplers that take it, and that are not silent if any is not."""

        def merit(peer: Peer) -> tuple[bool, bool, bool]:
            is_willing = self.streams[peer].refused is None or self.streams[peer].is_accepted
            return self._now_ns - peer.heard_ns < SILENCE, is_willing, peer.session is not None

        return max(reversed(self.streams), key=merit, default=None)

    @property
    def is_accepted(self) -> bool:
        peer = self.peer
        return peer is not None and peer.session is not None and self.streams[peer].is_accepted

    @property
    def refused(self) -> Refusal | None:
        return None if (peer := self.peer) is None else self.streams[peer].refused

    @property
    def round_trip_ns(self) -> float | None:
        """A lifespan has to be longer, since a deadline is early by the delay from the robot."""
        return None if (peer := self.peer) is None else peer.link.path.round_trip_ns

    def offer(
        self, data: bytes, now_ns: int, stamp_lead_ns: int | None = None, age_ns: int = 0
    ) -> None:
        """Call ``Commander.poll`` afterwards. Raises InputError for one that is too large."""
        self.offered += 1
        if len(data) > MAX_SIZE:
            self._lost += 1
            raise InputError(f'a message of {len(data)} bytes is over the limit of {MAX_SIZE}')
        self.review(now_ns)
        if self.order.replaces:
            self._lost += self._waiting.count
            self._waiting.withdraw()
        expiry_ns = now_ns - age_ns + self.order.lifespan_ms * MILLISECOND
        self._lost += self._waiting.add(Message(data, expiry_ns, stamp_lead_ns), False)
        self.review(now_ns)

    def review(self, now_ns: int) -> None:
        """Hand over what waits, if a sampler is ready for it."""
        waiting, self._now_ns = self._waiting, now_ns
        self._lost += waiting.expire(now_ns)
        if waiting.count and self.is_accepted and (peer := self.peer):
            for message in waiting.waiting:
                self.streams[peer].offer(message, now_ns)
            waiting.withdraw()
            peer.wake()

    def attach(self, peer: Peer, now_ns: int) -> None:
        stream = self.streams[peer] = peer.open(self.name, self._type_name, self.order)
        stream.type_hash = self._type_hash
        stream.introduce(False, now_ns)
        peer.wake()

    def detach(self, peer: Peer) -> None:
        stream = self.streams.pop(peer)
        self._lost += stream.lost + stream.backlog.count
        peer.close(stream)
