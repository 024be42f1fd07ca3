"""The base's UDP socket. It answers from the address that was asked, and counts what it missed."""

import contextlib
import socket
import sys
from typing import Any, NamedTuple

LARGEST_DATAGRAM = 65_535
RECEIVE_BUFFER = 1 << 22  # for a fleet's packets while the estimator publishes
ANCILLARY_ROOM = 128
IP_PKTINFO, SO_RXQ_OVFL = 8, 40  # Linux's, which Python 3.10 does not name

Ancillary = tuple[int, int, bytes]


class Origin(NamedTuple):
    """Where a datagram came from, and the kernel's notes on it, such as where it went to."""

    address: Any
    notes: list[Ancillary]


class Listener:
    """``overflows`` counts the datagrams that the kernel dropped for want of room."""

    def __init__(self, family: socket.AddressFamily, sockaddr: Any) -> None:
        self.overflows = 0
        self._buffer = memoryview(bytearray(LARGEST_DATAGRAM))
        link = self.socket = socket.socket(family, socket.SOCK_DGRAM)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
        if sockaddr[0] == '::':
            link.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        elif sockaddr[0] == '0.0.0.0':
            link.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)
        with contextlib.suppress(OSError):  # some sandboxes lack it
            link.setsockopt(socket.SOL_SOCKET, SO_RXQ_OVFL, 1)
        link.setblocking(False)
        link.bind(sockaddr)

    @property
    def shortage(self) -> str:
        """What to do if the kernel granted a smaller buffer than was asked for, else ''."""
        granted = self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2  # Linux doubles
        if granted >= RECEIVE_BUFFER:
            return ''
        return (
            f'net.core.rmem_max limits the receive buffer to {granted} bytes; '
            f'for a fleet, sysctl -w net.core.rmem_max={RECEIVE_BUFFER}'
        )

    def receive(self) -> tuple[bytes, Origin]:
        """Raises OSError if nothing is waiting."""
        size, notes, _, address = self.socket.recvmsg_into((self._buffer,), ANCILLARY_ROOM)
        for level, kind, data in notes:
            if kind == SO_RXQ_OVFL and level == socket.SOL_SOCKET:
                self.overflows = int.from_bytes(data, sys.byteorder)
        return self._buffer[:size].tobytes(), Origin(address, notes)

    def send(self, origin: Origin, datagram: bytes) -> None:
        """Send to where a datagram came from, and from where it went to, as NAT requires."""
        reply = []
        # The interface's index is zeroed, which leaves the way back to the routing table.
        for level, kind, data in origin.notes:
            if (level, kind) == (socket.IPPROTO_IP, IP_PKTINFO):
                reply.append((level, kind, bytes(4) + data[4:]))
            elif (level, kind) == (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO):
                reply.append((level, kind, data[:16] + bytes(4)))
        with contextlib.suppress(OSError):  # there may be no way back
            self.socket.sendmsg([datagram], reply, 0, origin.address)
