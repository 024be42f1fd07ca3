"""Many robots' receivers, within fixed limits."""

import math
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from apjsc_ros.core.ends.names import Naming
from apjsc_ros.core.ends.receiver import Receiver
from apjsc_ros.core.ends.roaming import Roaming
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.ordered.places import Places
from apjsc_ros.core.flows.track import Track
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.calls import REPLY
from apjsc_ros.core.wire.description import Description

MAX_ROBOTS = 1000
LIMITS = {'robots': MAX_ROBOTS, 'streams': 2000, 'items': 20_000, 'channels': 100_000}
MAX_UNIDENTIFIED = 64  # sources that have yet to describe a stream
MEMORY = 60 * SECOND  # after a stream's timeout, in which late packets are still known as old
LONGEST_MEMORY = 4 * 3600 * SECOND
USUAL_NAMING = Naming()


class _Claim(NamedTuple):
    """A track keeps its first topic, whatever later descriptions say. A reply has none."""

    namespace: str
    topic: str
    cost: Counter[str]


@dataclass(slots=True)
class Robot:
    namespace: str
    receiver: Receiver
    heard_ns: int = 0
    spent: float = 0  # as of a Track


class Fleet:
    """Keeps a Receiver for each source of packets, and says which topic each track feeds.

    A sampler that moves to another source keeps its Receiver, and its place in ``robots``.

    Args:
        timeout_ns: As for a Receiver.
        check: Called with each new layout. It may refuse it with PacketError.
        deliver: Called with the topic and the track of each whole message. It may do the same.
        reply: Called with the robot's namespace and the track of each reply, which has no topic.

    Attributes:
        topics: Who claims each estimate topic, oldest first. It and its lists are replaced when
            they change.
        header_bytes: What the transport adds to each packet.
    """

    def __init__(
        self,
        timeout_ns: int | None,
        check: Callable[[Description], object],
        naming: Naming = USUAL_NAMING,
        deliver: Callable[[str, MessageTrack], None] = lambda topic, track: None,
        reply: Callable[[str, MessageTrack], None] = lambda namespace, track: None,
    ) -> None:
        self.robots: dict[Hashable, Robot] = {}
        self.topics: dict[str, list[Track]] = {}
        self.header_bytes, self._timeout_ns, self._naming = 0, timeout_ns, naming
        self._check, self._pass_on, self._reply = check, deliver, reply
        self._unidentified = Lru[Hashable, Robot](MAX_UNIDENTIFIED)
        self._claims: dict[Track, _Claim] = {}
        self._totals, self._places = Counter[str](), Places()
        self._roaming = Roaming(self._receive_at, self._tracks_at)

    def receive(self, source: Hashable, namespace: str, packet: bytes, now_ns: int) -> bytes | None:
        """As ``Receiver.receive``. All streams from ``source`` are kept beneath ``namespace``."""
        return self._roaming.receive(source, namespace, packet, now_ns)

    def namespace_of(self, topic: str) -> str:
        """Return that of the robot which claimed it first."""
        return self._claims[self.topics[topic][0]].namespace

    def sweep(self, now_ns: float) -> None:
        """Forget the streams that have long been silent, and the robots that have none left."""
        for source, robot in list(self.robots.items()):
            for track in [track for each in robot.receiver.tracks.values() for track in each]:
                memory_ns = min(LONGEST_MEMORY, MEMORY + track.timeout_ns(self._timeout_ns))
                if abs(now_ns - track.heard_ns) > memory_ns:
                    robot.receiver.forget(track)
            if not robot.receiver.tracks:
                del self.robots[source]
                # One that is still heard may be amid a message that takes longer than the memory.
                if abs(now_ns - robot.heard_ns) < MEMORY:
                    self._unidentified.put(source, robot)
        self._roaming.sweep()

    def clear(self) -> None:
        self.sweep(math.inf)

    def _tracks_at(self, source: Hashable) -> dict[str, list[Track]]:
        return self.robots[source].receiver.tracks if source in self.robots else {}

    def _receive_at(
        self, source: Hashable, namespace: str, packet: bytes, now_ns: int
    ) -> bytes | None:
        robot = self.robots.get(source) or self._unidentified.get(source)
        if robot is None:
            receiver = Receiver(
                admit=partial(self._admit, source, namespace),
                deliver=self._deliver,
                places=self._places.within(namespace),
                watch=partial(self._watch, namespace),
            )
            receiver.ledger.header_bytes = self.header_bytes
            robot = self._unidentified.put(source, Robot(namespace, receiver))
        robot.heard_ns, robot.spent = now_ns, robot.spent + len(packet) + self.header_bytes
        return robot.receiver.receive(packet, now_ns)

    def _admit(self, source: Hashable, namespace: str, description: Description) -> None:
        totals = self._totals + _cost(description)
        totals['robots'] = len(self.robots) + (source not in self.robots)
        for what, limit in LIMITS.items():
            if totals[what] > limit:
                raise PacketError(f'an estimator holds at most {limit} {what}', 'over a limit')
        if self._topic(namespace, description):
            self._check(description)
        if source in self._unidentified:
            self.robots[source] = self._unidentified.pop(source)

    def _watch(self, namespace: str, track: Track, description: Description | None) -> None:
        if old := self._claims.pop(track, None):
            self._totals -= old.cost
        topic = old.topic if old else self._topic(namespace, track.description)
        if description:
            self._claims[track] = _Claim(namespace, topic, cost := _cost(description))
            self._totals += cost
        if topic:
            known = dict.fromkeys((*self.topics.get(topic, ()), track))
            self.topics = self.topics | {topic: [each for each in known if each in self._claims]}
            if not self.topics[topic]:
                del self.topics[topic]

    def _topic(self, namespace: str, description: Description) -> str:
        is_reply = description.order is not None and description.order.role == REPLY
        return '' if is_reply else self._naming.topic(namespace, description.name)

    def _deliver(self, track: MessageTrack) -> None:
        namespace, topic, _ = self._claims[track]
        if topic:
            self._pass_on(topic, track)
        else:
            self._reply(namespace, track)


def _cost(description: Description) -> Counter[str]:
    """The elements of a message's arrays take memory as channels do, tracked or not."""
    layout = description.layout
    channels = max(len(layout.channels), sum(abs(length) for _, length in layout.lengths))
    return Counter({'items' if description.item else 'streams': 1, 'channels': channels})
