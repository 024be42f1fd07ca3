"""Many robots' receivers, within fixed limits."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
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
MAX_TOTAL_STREAMS = 2000
MAX_TOTAL_ITEMS = 20_000
MAX_TOTAL_CHANNELS = 100_000
MAX_UNIDENTIFIED = 64  # sources that have yet to describe a stream
MEMORY = 60 * SECOND  # after a stream's timeout, in which late packets are still known as old
LONGEST_MEMORY = 4 * 3600 * SECOND
USUAL_NAMING = Naming()


class _Totals(NamedTuple):
    streams: int
    items: int
    channels: int

    def plus(self, description: Description) -> '_Totals':
        item = bool(description.item)
        return _Totals(
            self.streams + (not item), self.items + item, self.channels + _size(description)
        )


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
        topics: Who claims each estimate topic, oldest first. A list is replaced when it changes.
        namespaces: The namespace of the robot that first claimed each.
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
        self.header_bytes = 0
        self._unidentified = Lru[Hashable, Robot](MAX_UNIDENTIFIED)
        self._timeout_ns, self._check = timeout_ns, check
        self.topics: dict[str, list[Track]] = {}
        self.namespaces: dict[str, str] = {}
        self._pass_on, self._reply, self._places = deliver, reply, Places()
        self._naming = naming
        self._totals = _Totals(0, 0, 0)
        self._changed = False
        self._roaming = Roaming(self._receive_at, self._tracks_at)

    def receive(self, source: Hashable, namespace: str, packet: bytes, now_ns: int) -> bytes | None:
        """As ``Receiver.receive``. All streams from ``source`` are kept beneath ``namespace``."""
        return self._roaming.receive(source, namespace, packet, now_ns)

    def _tracks_at(self, source: Hashable) -> dict[str, list[Track]]:
        return self.robots[source].receiver.tracks if source in self.robots else {}

    def _receive_at(
        self, source: Hashable, namespace: str, packet: bytes, now_ns: int
    ) -> bytes | None:
        robot = self.robots.get(source) or self._unidentified.get(source)
        if robot is None:
            receiver = Receiver(
                admit=partial(self._admit, source, namespace),
                deliver=partial(self._deliver, namespace),
                places=self._places.within(namespace),
            )
            receiver.ledger.header_bytes = self.header_bytes
            robot = self._unidentified.put(source, Robot(namespace, receiver))
        before, robot.heard_ns = len(robot.receiver.tracks), now_ns
        robot.spent += len(packet) + self.header_bytes
        try:
            return robot.receiver.receive(packet, now_ns)
        finally:
            if self._changed or len(robot.receiver.tracks) < before:
                self._index()

    def sweep(self, now_ns: int) -> None:
        """Forget the streams that have long been silent, and the robots that have none left."""

        def is_gone(track: Track) -> bool:
            memory_ns = min(LONGEST_MEMORY, MEMORY + track.timeout_ns(self._timeout_ns))
            return abs(now_ns - track.heard_ns) > memory_ns

        robots = self.robots
        self._forget(is_gone)
        for source in robots.keys() - self.robots.keys():
            # One that is still heard may be amid a message that takes longer than the memory.
            is_heard = abs(now_ns - robots[source].heard_ns) < MEMORY
            if is_heard and len(self._unidentified) < MAX_UNIDENTIFIED:
                self._unidentified[source] = robots[source]

    def clear(self) -> None:
        self._forget(lambda track: True)

    def _forget(self, is_gone: Callable[[Track], bool]) -> None:
        gone = [(robot, track) for robot, track in self._tracks() if is_gone(track)]
        for robot, track in gone:
            robot.receiver.forget(track)
        if gone:
            self.robots = {key: each for key, each in self.robots.items() if each.receiver.tracks}
            self._index()
        self._roaming.sweep()

    def _tracks(self) -> Iterator[tuple[Robot, Track]]:
        for robot in self.robots.values():
            for tracks in robot.receiver.tracks.values():
                yield from ((robot, track) for track in tracks)

    def _index(self) -> None:
        """Bring ``topics`` up to date, keeping the order in which tracks first appeared."""
        known = {track: topic for topic, tracks in self.topics.items() for track in tracks}
        rank = {track: index for index, track in enumerate(known)}
        topics: dict[str, list[Track]] = {}
        self.namespaces, self._changed = {}, False
        for robot, track in sorted(self._tracks(), key=lambda pair: rank.get(pair[1], len(rank))):
            if _is_reply(track.description):
                continue
            topic = known.get(track) or self._naming.topic(robot.namespace, track.description.name)
            topics.setdefault(topic, []).append(track)
            self.namespaces.setdefault(topic, robot.namespace)
        self.topics = topics
        descriptions = (track.description for _, track in self._tracks())
        self._totals = reduce(_Totals.plus, descriptions, _Totals(0, 0, 0))

    def _deliver(self, namespace: str, track: MessageTrack) -> None:
        if self._changed:
            self._index()
        if _is_reply(track.description):
            self._reply(namespace, track)
        else:
            self._pass_on(self._naming.topic(namespace, track.description.name), track)

    def _admit(self, source: Hashable, namespace: str, description: Description) -> None:
        if not _is_reply(description):
            self._naming.topic(namespace, description.name)
        totals = self._totals.plus(description)
        for what, count, limit in (
            ('robots', len(self.robots) + (source not in self.robots), MAX_ROBOTS),
            ('streams', totals.streams, MAX_TOTAL_STREAMS),
            ('items', totals.items, MAX_TOTAL_ITEMS),
            ('channels', totals.channels, MAX_TOTAL_CHANNELS),
        ):
            if count > limit:
                raise PacketError(f'an estimator holds at most {limit} {what}', 'over a limit')
        if not _is_reply(description):
            self._check(description)
        if source in self._unidentified:
            self.robots[source] = self._unidentified.pop(source)
        self._totals, self._changed = totals, True


def _is_reply(description: Description) -> bool:
    return description.order is not None and description.order.role == REPLY


def _size(description: Description) -> int:
    """Count the channels. The elements of a message's arrays take memory too, tracked or not."""
    layout = description.layout
    return max(len(layout.channels), sum(abs(length) for _, length in layout.lengths))
