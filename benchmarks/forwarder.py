"""A UDP link that delays and drops: ``python -m benchmarks.forwarder PORT HOST:PORT PRESET``."""

import contextlib
import heapq
import random
import select
import socket
import sys
import time

from apjsc_ros.core.settings import PRESETS

FORWARDER = [sys.executable, '-m', 'benchmarks.forwarder']
READY = 'forwarding'
LIFETIME = 3600  # seconds after which it ends, whatever became of its owner


def forward(near: socket.socket, far: socket.socket, preset: str) -> None:
    """Carry one client's datagrams from ``near`` to the peer of ``far``, and the answers back."""
    loss, delay, jitter = PRESETS[preset]
    chance = {near: random.Random('forward').random, far: random.Random('back').random}
    flying: list[tuple[float, bool, bytes]] = []  # when it is due, and whether it is an answer
    client, end = None, time.monotonic() + LIFETIME
    while (now := time.monotonic()) < end:
        wait = max(0, (flying[0][0] if flying else end) - now)
        for side in select.select([near, far], [], [], wait)[0]:
            with contextlib.suppress(ConnectionRefusedError):
                datagram, source = side.recvfrom(65536)
                client = source if side is near else client
                if chance[side]() >= loss:
                    due = time.monotonic() + delay + jitter * chance[side]()
                    heapq.heappush(flying, (due, side is far, datagram))
        while flying and flying[0][0] <= time.monotonic():
            _, is_answer, datagram = heapq.heappop(flying)
            with contextlib.suppress(ConnectionRefusedError):
                if is_answer:
                    near.sendto(datagram, client)
                else:
                    far.send(datagram)


def main(port: str, target: str, preset: str) -> None:
    host, _, target_port = target.partition(':')
    near, far = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    with near, far, contextlib.suppress(KeyboardInterrupt):
        near.bind(('127.0.0.1', int(port)))
        far.connect((host, int(target_port)))
        print(READY, flush=True)
        forward(near, far, preset)


if __name__ == '__main__':
    main(*sys.argv[1:])
