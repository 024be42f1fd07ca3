"""The link as plain datagrams, between machines that share no ROS graph."""

import contextlib
import select
import socket
import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.wire import overhead
from apjsc_ros.nodes.links.base import Acknowledge, Downlink, Receive, Uplink
from apjsc_ros.nodes.links.listener import LARGEST_DATAGRAM, Listener, Origin
from apjsc_ros.nodes.links.peer import Peer, family_of, is_loopback, look_up
from apjsc_ros.nodes.links.sealing import Gate, load_sealer, overheads, protection
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.settings import Address, EstimatorSettings, SamplerSettings

IPV6_EXTRA = 20  # header bytes beyond IPv4's
LONGEST_BATCH = 1000  # datagrams before the other work gets its turn
OVERFLOW = 'dropped: buffer full'


def _headers(address: Address) -> int:
    return overhead.UDP + IPV6_EXTRA * (':' in address.host)


class UdpUplink(Uplink):
    """The sampler's end. A thread of its own waits for what the base sends."""

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        settings: SamplerSettings,
        acknowledge: Acknowledge,
    ) -> None:
        self._node, self._inputs, self._acknowledge = node, inputs, acknowledge
        self._address = Address.parse(settings.udp_peer)
        self.overhead, self.answer_overhead = overheads(settings, _headers(self._address))
        self._sealer = load_sealer(node, settings)
        self.protection = protection(self._sealer is not None, settings.encrypt)
        self._route: tuple[socket.socket, Any] | None = None
        self._peer = Peer(node, self._address, self._aim)

    @property
    def trusted(self) -> bool:
        """Towards a peer on loopback the socket is bound there, so no other host can reach it."""
        return bool(self._sealer or (self._route and is_loopback(self._route[1])))

    def start(self) -> None:
        self._peer.start()

    def send(self, packet: bytes) -> None:
        if self._route is None:
            return
        link, peer = self._route
        self._peer.note_sent()
        try:
            link.sendto(self._sealer.seal(packet) if self._sealer else packet, peer)
        except OSError as error:
            self._node.complain('send', f'cannot send to {peer[0]}: {error.strerror}')

    def close(self) -> None:
        self._peer.close()
        with self._node.lock:
            self._route = None

    def _aim(self, peer: Any) -> None:
        """The socket stays, unless the peer moves to or from loopback."""
        if self._route and is_loopback(self._route[1]) == is_loopback(peer):
            self._route = self._route[0], peer
            return
        link = socket.socket(family := family_of(self._address), socket.SOCK_DGRAM)
        link.setblocking(False)
        # Unconnected, so that sending goes on when the robot's own address changes.
        loopback = '::1' if family == socket.AF_INET6 else '127.0.0.1'
        link.bind((loopback if is_loopback(peer) else '', 0))
        self._route = link, peer
        threading.Thread(target=self._listen, args=[link], daemon=True).start()

    def _listen(self, link: socket.socket) -> None:
        with link:
            while (route := self._route) and route[0] is link:
                if select.select([link], [], [], STEP)[0]:
                    with contextlib.suppress(OSError):
                        datagram, source = link.recvfrom(LARGEST_DATAGRAM)
                        with self._node.link_input():
                            self._take(link, datagram, source)

    def _take(self, link: socket.socket, datagram: bytes, source: Any) -> None:
        if self._route is None or self._route[0] is not link:
            return
        if self._sealer is None and source[:2] != self._route[1][:2]:
            raise PacketError('a datagram does not come from udp.peer', 'unauthenticated')
        packet = self._sealer.open(datagram) if self._sealer else datagram
        if packet is not None:
            self._inputs.wake()  # the node goes on as soon as it has the lock
            self._acknowledge(packet)
            self._peer.note_heard()


class UdpDownlink(Downlink):
    """The estimator's end. Feedback returns to wherever a datagram came from."""

    def __init__(self, node: PipelineNode, settings: EstimatorSettings, receive: Receive) -> None:
        self._node = node
        address, key_file = Address.parse(settings.udp_listen), settings.udp_key_file
        self.overhead, self.answer_overhead = overheads(settings, _headers(address))
        self._gate = Gate(node, settings, receive)
        try:
            sockaddr = look_up(address)[0]
            if not (key_file or is_loopback(sockaddr) or settings.udp_allow_unauthenticated):
                raise InputError(
                    f'udp.listen {settings.udp_listen} is beyond loopback, so it needs '
                    'udp.key_file, or udp.allow_unauthenticated to let anyone send'
                )
            self._listener = Listener(family_of(address), sockaddr)
        except (OSError, UnicodeError) as error:
            raise InputError(f'udp.listen {settings.udp_listen} cannot be used: {error}') from None
        node.get_logger().info(f'listening on {settings.udp_listen}')
        if shortage := self._listener.shortage:
            node.get_logger().info(shortage)

    @property
    def unencrypted(self) -> str:
        return self._gate.unencrypted

    def protections(self, namespaces: Iterable[str]) -> dict[str, str]:
        return self._gate.protections(namespaces)

    def step(self, timeout: float) -> None:
        self._gate.refresh()
        if not select.select([self._listener.socket], [], [], timeout)[0]:
            return
        with self._node.lock:
            for _ in range(LONGEST_BATCH):
                try:
                    datagram, origin = self._listener.receive()
                except OSError:  # nothing is left
                    break
                try:
                    self._take(datagram, origin)
                except PacketError as error:
                    self._node.drop(error)
        if self._listener.overflows != self._node.drops[OVERFLOW]:
            self._report_overflow()

    def close(self) -> None:
        self._listener.socket.close()

    def _report_overflow(self) -> None:
        node, count = self._node, self._listener.overflows
        with node.lock:
            node.drops[OVERFLOW] = count
        cure = self._listener.shortage or 'lower rate, or share the robots among more estimators'
        node.complain(OVERFLOW, f'datagrams come too fast ({count} {OVERFLOW}): {cure}')

    def _take(self, datagram: bytes, origin: Origin) -> None:
        send = partial(self._listener.send, origin)
        self._gate.take(datagram, origin.address, send, lambda _, data: send(data))
