"""A UDP link that delays and drops: ``python -m benchmarks.forwarder PORT HOST:PORT PRESET``."""

import contextlib
import select
import socket
import sys
import time
from functools import partial

from apjsc_ros.core.channel import Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire import overhead

FORWARDER = [sys.executable, '-m', 'benchmarks.forwarder']
READY = 'forwarding'
LIFETIME = 3600 * SECOND  # after which it ends, whatever became of its owner


class Forwarder:
    """Carries one client's datagrams from ``near`` to the peer of ``far``, and the answers back.

    Attributes:
        carried: The bytes that were offered each way, headers included.
    """

    def __init__(self, near: socket.socket, far: socket.socket, medium: Medium) -> None:
        self.near, self.far, self.medium = near, far, medium
        self.carried = [0, 0]
        self._client = None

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
        self._client = source if side is self.near else self._client
        return datagram

    def _write(self, side: socket.socket, datagram: bytes) -> None:
        if side is self.near:
            side.sendto(datagram, self._client)
        else:
            side.send(datagram)


def main(port: str, target: str, preset: str) -> None:
    host, _, target_port = target.partition(':')
    near, far = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    with near, far, contextlib.suppress(KeyboardInterrupt):
        near.bind(('127.0.0.1', int(port)))
        far.connect((host, int(target_port)))
        print(READY, flush=True)
        medium = Medium(ChannelSettings.create(preset=preset))
        Forwarder(near, far, medium).run(time.monotonic_ns() + LIFETIME)


if __name__ == '__main__':
    main(*sys.argv[1:])
