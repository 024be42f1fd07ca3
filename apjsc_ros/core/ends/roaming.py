"""Following samplers whose address changes, where no key names them."""

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence

from apjsc_ros.core.ends.newcomer import Newcomer, Start, brings_no_proof, undescribed
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.track import Track
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.packets import (
    CONNECTIONS,
    UNNAMED,
    connection_of,
    data_sequence,
    read_frame,
    read_records,
)

MAX_NEWCOMERS = 1000  # a carrier's NAT may move a whole fleet at once
LINGER = 10 * SECOND  # for which an address that a sampler has left is still its own

Route = tuple[Hashable, int]  # a source and a connection
Deliver = Callable[[Hashable, str, bytes, int], bytes | None]  # as ``Roaming.receive``, to a home


class Roaming:
    """Passes each packet on to its sampler's home, which is the source that it first came from.

    Args:
        tracks: Returns those that are kept under a home, by stream.
    """

    def __init__(
        self, deliver: Deliver, tracks: Callable[[Hashable], Mapping[str, list[Track]]]
    ) -> None:
        self._deliver, self._tracks = deliver, tracks
        self._routes: dict[Route, Start] = {}  # that are proven
        self._heard_ns: dict[Route, int] = {}  # of the same
        self._starts: dict[tuple[str, int], list[Start]] = {}  # by namespace and connection
        self._homes: dict[Hashable, Hashable] = {}  # of the last start proven at each source
        self._newcomers = Lru[Route, Newcomer](MAX_NEWCOMERS)

    def receive(self, source: Hashable, namespace: str, packet: bytes, now_ns: int) -> bytes | None:
        route, sequence = (source, connection_of(packet)), data_sequence(packet)
        start = self._routes.get(route)
        if sequence is None:  # an answer to the base, or no packet at all
            home = start.home if start else self._homes.get(source, source)
            return self._deliver(home, namespace, packet, now_ns)
        if start is None:
            return self._receive_new(route, namespace, packet, now_ns)
        start.sequence = sequence
        start.heard_ns = self._heard_ns[route] = now_ns
        return self._deliver(start.home, namespace, packet, now_ns)

    def sweep(self) -> None:
        """Forget the starts that have no track left, and the addresses that have been left."""
        routes, heard_ns = self._routes, self._heard_ns
        kept = {
            route: start
            for route, start in routes.items()
            if any(start.own_tracks()) and start.heard_ns - heard_ns[route] < LINGER
        }
        if len(kept) < len(routes):
            self._routes, self._heard_ns, self._starts, self._homes = {}, {}, {}, {}
            for route, start in kept.items():
                self._bind(route, start, heard_ns[route])
            connections = {connection for _, connection in kept}
            for route in [each for each in self._newcomers if each[1] not in connections]:
                del self._newcomers[route]

    def _bind(self, route: Route, start: Start, heard_ns: int) -> None:
        self._routes[route], self._heard_ns[route] = start, heard_ns
        self._homes[route[0]] = start.home
        if start not in (starts := self._starts.setdefault((start.namespace, route[1]), [])):
            starts.append(start)

    def _receive_new(
        self, route: Route, namespace: str, packet: bytes, now_ns: int
    ) -> bytes | None:
        newcomer = self._newcomers.put(route, self._newcomers.get(route) or Newcomer(now_ns))
        if not (starts := self._starts.get((namespace, route[1]))):
            newcomer.is_waiting = False  # it was here before any that it could be taken for
            return self._settle(route, namespace, packet, now_ns)
        frame = read_frame(packet)
        whole = newcomer.open(frame, now_ns)
        records = read_records(whole) if whole else []
        if start := newcomer.proof(records, starts):
            self._bind(route, start, now_ns)
            self._replay(self._newcomers.pop(route), start.home, namespace)
            return self.receive(route[0], namespace, packet, now_ns)
        # The packets of a release name no connection, so they might be anyone's.
        suspects = [] if route[1] == UNNAMED else newcomer.suspects(starts)
        for start in suspects if whole is frame else ():
            # Asking such a sampler for a proof would have its map sent again.
            if start.is_followed_by(frame.sequence) and brings_no_proof(records, start):
                start.sequence = frame.sequence
                return self._deliver(start.home, namespace, packet, now_ns)
        if suspects and newcomer.hold(packet, now_ns):
            return whole and newcomer.answer(whole, undescribed(records, suspects), now_ns)
        self._replay(newcomer, _own_home(route, starts), namespace)
        return self._settle(route, namespace, packet, now_ns)

    def _replay(self, newcomer: Newcomer, home: Hashable, namespace: str) -> None:
        held, newcomer.held = newcomer.held, []
        for packet, then_ns in held:
            with contextlib.suppress(PacketError):  # it has had its answer
                self._deliver(home, namespace, packet, then_ns)

    def _settle(self, route: Route, namespace: str, packet: bytes, now_ns: int) -> bytes | None:
        """Deliver to a sampler that has not moved, and note its start once it has a stream."""
        connection, sequence = route[1], data_sequence(packet) or 0
        home = _own_home(route, self._starts.get((namespace, connection), ()))
        try:
            return self._deliver(home, namespace, packet, now_ns)
        finally:
            tracks = self._tracks(home)
            for track in (track for each in tracks.values() for track in each):
                session = track.description.session
                if connection in (UNNAMED, session % CONNECTIONS):
                    start = Start(home, namespace, session, tracks, sequence, now_ns)
                    self._bind(route, start, now_ns)
                    self._newcomers.pop(route, None)
                    break


def _own_home(route: Route, starts: Sequence[Start]) -> Hashable:
    """Return its source, unless a start with the same connection has moved away from there."""
    home = route[0]
    while any(start.home == home for start in starts):
        home = (home,)
    return home
