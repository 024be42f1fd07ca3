"""The link as plain datagrams, between machines that share no ROS graph."""

import contextlib
import ipaddress
import select
import socket
import threading
from functools import partial
from typing import Any

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.wire import overhead
from apjsc_ros.nodes.links.base import Acknowledge, Downlink, Receive, Uplink
from apjsc_ros.nodes.links.listener import LARGEST_DATAGRAM, Listener, Origin
from apjsc_ros.nodes.links.sealing import Gate, load_sealer, overheads
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.settings import Address, EstimatorSettings, SamplerSettings

IPV6_EXTRA = 20  # header bytes beyond IPv4's
LONGEST_BATCH = 1000  # datagrams before the other work gets its turn
LOOKUP_PAUSE = 2.0
OVERFLOW = 'dropped: buffer full'


def _look_up(address: Address) -> tuple[socket.AddressFamily, Any]:
    """Return the socket address, of IPv4 unless the host is written as one of IPv6."""
    family = socket.AF_INET6 if ':' in address.host else socket.AF_INET
    return family, socket.getaddrinfo(*address, family, socket.SOCK_DGRAM)[0][4]


def _is_loopback(sockaddr: Any) -> bool:
    return ipaddress.ip_address(sockaddr[0].partition('%')[0]).is_loopback


def _headers(address: Address) -> int:
    return overhead.UDP + IPV6_EXTRA * (':' in address.host)


class UdpUplink(Uplink):
    """The sampler's end. A thread of its own looks the peer up and waits for feedback."""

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
        self._route: tuple[socket.socket, Any] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    @property
    def trusted(self) -> bool:
        """Towards a peer on loopback the socket is bound there, so no other host can reach it."""
        return bool(self._sealer or (self._route and _is_loopback(self._route[1])))

    def start(self) -> None:
        self._thread.start()

    def send(self, packet: bytes) -> None:
        if self._route is None:
            return
        link, peer = self._route
        try:
            link.sendto(self._sealer.seal(packet) if self._sealer else packet, peer)
        except OSError as error:
            self._node.complain('send', f'cannot send to {peer[0]}: {error.strerror}')

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=2 * STEP)

    def _listen(self) -> None:
        while self._route is None and not self._closed.is_set():
            try:
                self._open()
            except (OSError, UnicodeError) as error:  # the modem may not be up yet
                self._node.complain('look-up', f'udp.peer {self._address.host}: {error}')
                self._closed.wait(LOOKUP_PAUSE)
        if self._route is None:
            return
        link, peer = self._route
        with link:
            while not self._closed.is_set():
                if select.select([link], [], [], STEP)[0]:
                    with contextlib.suppress(OSError):
                        datagram, source = link.recvfrom(LARGEST_DATAGRAM)
                        self._take(datagram, from_peer=source[:2] == peer[:2])

    def _open(self) -> None:
        family, peer = _look_up(self._address)
        link = socket.socket(family, socket.SOCK_DGRAM)
        link.setblocking(False)
        # Unconnected, so that sending goes on when the robot's own address changes.
        loopback = '::1' if family == socket.AF_INET6 else '127.0.0.1'
        link.bind((loopback if _is_loopback(peer) else '', 0))
        self._route = link, peer

    def _take(self, datagram: bytes, from_peer: bool) -> None:
        with self._node.link_input():
            if self._sealer is None and not from_peer:
                raise PacketError('feedback does not come from udp.peer', 'unauthenticated')
            feedback = self._sealer.open(datagram) if self._sealer else datagram
            if feedback is not None:
                self._acknowledge(feedback)
        self._inputs.wake()


class UdpDownlink(Downlink):
    """The estimator's end. Feedback returns to wherever a datagram came from."""

    def __init__(self, node: PipelineNode, settings: EstimatorSettings, receive: Receive) -> None:
        self._node = node
        address, key_file = Address.parse(settings.udp_listen), settings.udp_key_file
        self.overhead, self.answer_overhead = overheads(settings, _headers(address))
        self._gate = Gate(node, settings, receive)
        try:
            family, sockaddr = _look_up(address)
            if not (key_file or _is_loopback(sockaddr) or settings.udp_allow_unauthenticated):
                raise InputError(
                    f'udp.listen {settings.udp_listen} is beyond loopback, so it needs '
                    'udp.key_file, or udp.allow_unauthenticated to let anyone send'
                )
            self._listener = Listener(family, sockaddr)
        except (OSError, UnicodeError) as error:
            raise InputError(f'udp.listen {settings.udp_listen} cannot be used: {error}') from None
        node.get_logger().info(f'listening on {settings.udp_listen}')
        if shortage := self._listener.shortage:
            node.get_logger().info(shortage)

    @property
    def unencrypted(self) -> str:
        return self._gate.unencrypted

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
