"""An emulated link between two UDP sockets."""

import contextlib
import select
import socket
import threading
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from apjsc_ros.core.channel import Medium
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire import overhead

TURN = SECOND // 20  # after which a forwarder in a thread sees whether it should end


class Forwarder:
    """Carries one client's datagrams from ``near`` to the peer of ``far``, and the answers back.

    Attributes:
        carried: The bytes that were offered each way, headers included.
        first_heard: When the client first sent, on the steady clock.
    """

    def __init__(self, near: socket.socket, far: socket.socket, medium: Medium) -> None:
        self.near, self.far, self.medium = near, far, medium
        self.carried, self.first_heard = [0, 0], 0.0
        self._client: Any = None

    def run(self, until_ns: int) -> None:
        while (now_ns := time.monotonic_ns()) < until_ns:
            wait_ns = min(until_ns, self.medium.next_event_ns or until_ns) - now_ns
            for side in select.select(self._open_sides(), [], [], max(0, wait_ns) / SECOND)[0]:
                with contextlib.suppress(ConnectionError):
                    datagram, back = self._read(side), side is self.far
                    self.carried[back] += len(datagram) + overhead.UDP
                    on_arrival = partial(self._deliver, back)
                    self.medium.carry(datagram, time.monotonic_ns(), on_arrival, back=back)
            self.medium.advance(time.monotonic_ns())

    def _deliver(self, back: bool, datagram: bytes, now_ns: int) -> None:
        with contextlib.suppress(ConnectionError):
            self._write(self.near if back else self.far, datagram)

    def _open_sides(self) -> list[socket.socket]:
        return [self.near, self.far]

    def _read(self, side: socket.socket) -> bytes:
        datagram, source = side.recvfrom(65536)
        if side is self.near:
            self._client, self.first_heard = source, self.first_heard or time.monotonic()
        return datagram

    def _write(self, side: socket.socket, datagram: bytes) -> None:
        if side is self.near:
            side.sendto(datagram, self._client)
        else:
            side.send(datagram)


@contextlib.contextmanager
def forwarding(port: int, medium: Medium) -> Iterator[Forwarder]:
    """Forward to ``port`` on loopback from a thread. A client sends to the address of ``near``."""
    near, far = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    forwarder, closed = Forwarder(near, far, medium), threading.Event()

    def run() -> None:
        while not closed.is_set():
            forwarder.run(time.monotonic_ns() + TURN)

    with near, far:
        near.bind(('127.0.0.1', 0))
        far.connect(('127.0.0.1', port))
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            yield forwarder
        finally:
            closed.set()
            thread.join(timeout=5)
