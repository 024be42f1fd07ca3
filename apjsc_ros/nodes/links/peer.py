"""The base's address as the robot finds it. A look-up can block, so it has a thread of its own."""

import ipaddress
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.settings import Address

RETRY = 2.0  # seconds between look-ups until the first succeeds, as the modem may not be up yet
# Seconds without an answer before each further one. A link with no way back pays for them all.
SILENCE = 10.0


def family_of(address: Address) -> socket.AddressFamily:
    """Return IPv4, unless the host is written as an address of IPv6."""
    return socket.AF_INET6 if ':' in address.host else socket.AF_INET


def look_up(address: Address) -> list[Any]:
    """Return its socket addresses. Raises OSError or UnicodeError."""
    return [each[4] for each in socket.getaddrinfo(*address, family_of(address), socket.SOCK_DGRAM)]


def is_loopback(sockaddr: Any) -> bool:
    return ipaddress.ip_address(sockaddr[0].partition('%')[0]).is_loopback


class Peer:
    """Calls ``found`` with the first socket address, and with each that takes its place."""

    def __init__(self, node: PipelineNode, address: Address, found: Callable[[Any], None]) -> None:
        self._node, self._address, self._found = node, address, found
        self._sockaddr: Any = None
        self._unanswered: float | None = None  # since when
        self._closed = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._follow, daemon=True).start()

    def note_sent(self) -> None:
        self._unanswered = self._unanswered or time.monotonic()

    def note_heard(self) -> None:
        self._unanswered = None

    def close(self) -> None:
        """Does not wait for a look-up. Its result is ignored."""
        with self._node.lock:
            self._closed.set()

    def _follow(self) -> None:
        pause = 0.0
        while not self._closed.wait(pause):
            since, now = self._unanswered, time.monotonic()
            if self._sockaddr and (pause := (since or now) + SILENCE - now) > 0:
                continue
            self._unanswered = None
            try:
                self._choose(look_up(self._address))
            except (OSError, UnicodeError) as error:
                with self._node.lock:
                    if not self._closed.is_set():
                        self._node.complain('look-up', f'udp.peer {self._address.host}: {error}')
            pause = SILENCE if self._sockaddr else RETRY

    def _choose(self, sockaddrs: list[Any]) -> None:
        """Keep to the present one while the name has it, whatever order they come in."""
        with self._node.lock:
            if self._sockaddr in sockaddrs or self._closed.is_set():
                return
            self._found(sockaddrs[0])
            if self._sockaddr:
                text = f'udp.peer {self._address.host} has moved to {sockaddrs[0][0]}'
                self._node.get_logger().info(text)
            self._sockaddr = sockaddrs[0]
