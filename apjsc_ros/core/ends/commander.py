"""The base's way back to all its robots."""

import heapq
import itertools
import math
import random
from collections.abc import Hashable

from apjsc_ros.core.ends.command import Command
from apjsc_ros.core.ends.names import beneath
from apjsc_ros.core.ends.peer import Peer, Send
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Order
from apjsc_ros.core.wire.hello import Hello
from apjsc_ros.core.wire.packets import RECORDS, Frame, read_frame, read_records
from apjsc_ros.core.wire.records import HELLO

MAX_PEERS = 4000  # four samplers, or starts of one, on each robot of the largest fleet
PEERS_OF_ROBOT = 16
MEMORY = 60 * SECOND  # of silence, after which a sampler is forgotten


class Commander:
    """Keeps a connection to each sampler that it hears. Times are on a steady clock.

    Attributes:
        robots: The samplers of each robot, by its namespace at the base. That is '' for the root.
    """

    def __init__(self, seed: int | None = None) -> None:
        self.robots: dict[str, list[Peer]] = {}
        self._generator = random.Random(seed)
        self._peers: dict[tuple[Hashable, int], Peer] = {}  # by source and connection
        self._commands: dict[str, list[Command]] = {}
        self._timers: list[tuple[float, int, Peer]] = []  # a heap, with outdated entries too
        self._order = itertools.count()

    @property
    def next_poll_ns(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def open(
        self, prefix: str, name: str, type_name: str, order: Order, now_ns: int, type_hash: int = 0
    ) -> Command:
        """Begin to command ``name``, as the robot's sampler resolves that."""
        command = Command(prefix, name, type_name, order, type_hash)
        self._commands.setdefault(prefix, []).append(command)
        for peer in self.robots.get(prefix, ()):
            command.attach(peer, now_ns)
        return command

    def close(self, command: Command) -> None:
        self._commands[command.prefix].remove(command)
        if not self._commands[command.prefix]:
            del self._commands[command.prefix]
        for peer in list(command.streams):
            command.detach(peer)

    def receive(
        self, source: Hashable, namespace: str, packet: bytes, send: Send, now_ns: int
    ) -> bool:
        """See any packet from a robot. Return whether it is an answer, and so for no one else."""
        frame = read_frame(packet)
        if frame.version < 3:  # robots of earlier releases take no commands
            return False
        peer, hello = self._peers.get(key := (source, frame.connection)), None
        if not frame.is_feedback:
            hello = _hello_in(peer.link.inbox.open(frame, now_ns) if peer else frame)
            if peer is None or (hello and hello.session != peer.session):
                peer = self._meet(key, namespace, hello, now_ns)
        if peer is not None:
            peer.send, peer.heard_ns = send, now_ns
            if hello:
                peer.note_hello(hello, now_ns)
            if frame.is_feedback:
                peer.link.receive(packet, now_ns)
                peer.wake()
            if hello or frame.is_feedback:
                self._review(peer.prefix, now_ns)
        return frame.is_feedback

    def poll(self, now_ns: int) -> None:
        """Send what is due."""
        timers, due = self._timers, []
        while timers and timers[0][0] <= now_ns:
            time_ns, _, peer = heapq.heappop(timers)
            if time_ns == peer.timer_ns:
                peer.timer_ns = math.inf
                due.append(peer)
        for peer in due:
            for packet in peer.link.poll(now_ns):
                peer.send(packet)
            peer.wake()

    def sweep(self, now_ns: int) -> None:
        """Forget the samplers that have long been silent, and count what has expired."""
        for key in [key for key, peer in self._peers.items() if now_ns - peer.heard_ns > MEMORY]:
            self._drop(self._peers.pop(key))
        for prefix in self._commands:
            self._review(prefix, now_ns)

    def _meet(
        self, key: tuple[Hashable, int], namespace: str, hello: Hello | None, now_ns: int
    ) -> Peer | None:
        """A session that is known at another address has moved."""
        prefix = beneath(namespace, (hello.namespace if hello else '') + '/').rstrip('/')
        known = self.robots.get(prefix, [])
        moved = next((each for each in known if hello and each.session == hello.session), None)
        is_full = len(known) >= PEERS_OF_ROBOT
        if not moved and (len(self._peers) >= MAX_PEERS or (is_full and not hello)):
            return None
        peer = moved or Peer(namespace, prefix, key[1], hello, self._generator, self._wake)
        if old := self._peers.pop(key, None):
            self._drop(old)
        if moved:
            self._unlist(moved)
        else:
            if len(known) >= PEERS_OF_ROBOT:
                least = min(known, key=lambda each: (each.session is not None, each.heard_ns))
                self._unlist(least)
                self._drop(least)
            self.robots.setdefault(prefix, []).append(peer)
            for command in self._commands.get(prefix, ()):
                command.attach(peer, now_ns)
        self._peers[key] = peer
        return peer

    def _unlist(self, peer: Peer) -> None:
        self._peers = {key: each for key, each in self._peers.items() if each is not peer}

    def _drop(self, peer: Peer) -> None:
        for command in self._commands.get(peer.prefix, ()):
            command.detach(peer)
        peer.timer_ns = math.inf
        self.robots[peer.prefix].remove(peer)
        if not self.robots[peer.prefix]:
            del self.robots[peer.prefix]

    def _review(self, prefix: str, now_ns: int) -> None:
        for command in self._commands.get(prefix, ()):
            command.review(now_ns)

    def _wake(self, peer: Peer) -> None:
        if (time_ns := peer.link.timer_ns) < peer.timer_ns:
            peer.timer_ns = time_ns
            heapq.heappush(self._timers, (time_ns, next(self._order), peer))


def _hello_in(frame: Frame | None) -> Hello | None:
    records = read_records(frame) if frame and frame.kind == RECORDS else ()
    return next((Hello.read(each) for each in records if each.type == HELLO), None)
