"""Two real Zenoh sessions on 127.0.0.1, with a forwarder between them."""

import json
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import zenoh

from apjsc_ros.core.channel import Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.harness.forwarder import Forwarder

HOST = '127.0.0.1'
PATIENCE = 20  # seconds
TCP_EXTRA = 24  # bytes by which TCP's header, with timestamps, exceeds UDP's
SEGMENT = 536  # bytes
TUNING = {
    'scouting/multicast/enabled': False,
    'scouting/gossip/enabled': False,
    'transport/shared_memory/enabled': False,
    # The fewest bytes: no timestamps, short numbers and rare keep-alives. QoS stays on: without
    # it, Zenoh 1.10 was seen to stop sending for good once it had been congested.
    'timestamping/enabled': False,
    'transport/link/tx/sequence_number_resolution': '16bit',
    'transport/link/tx/lease': 200_000,
    # The least backlog, so that under TCP it drops rather than falls behind.
    'transport/link/tx/batch_size': 512,
    'transport/link/tx/queue/size/data': 1,
    'transport/link/tcp/so_sndbuf': 1,
}


class IdealTcp(Forwarder):
    """Better than any real TCP: it sends no ACKs, and takes a segment only when the link is free.

    Its medium must neither lose nor reorder.
    """

    def _open_sides(self) -> list[socket.socket]:
        sides = zip((self.near, self.far), self.medium.bottlenecks)
        return [side for side, bottleneck in sides if not bottleneck.held(time.monotonic_ns())]

    def _read(self, side: socket.socket) -> bytes:
        if not (data := side.recv(SEGMENT)):
            raise EOFError('Zenoh closed its connection')
        return bytes(TCP_EXTRA) + data

    def _write(self, side: socket.socket, datagram: bytes) -> None:
        side.sendall(datagram[TCP_EXTRA:])


@contextmanager
def sessions(protocol: str) -> Iterator[tuple[zenoh.Session, Forwarder, zenoh.Session]]:
    """Yield the robot, the forwarder and the base. They have met over a perfect link."""
    kind = socket.SOCK_STREAM if protocol == 'tcp' else socket.SOCK_DGRAM
    with ExitStack() as stack:
        near, far = (stack.enter_context(socket.socket(socket.AF_INET, kind)) for _ in range(2))
        with socket.socket(socket.AF_INET, kind) as probe:
            probe.bind((HOST, 0))
            port = probe.getsockname()[1]
        base = _open(protocol, listen=[f'{protocol}/{HOST}:{port}'])
        stack.callback(_close, base)
        far.connect((HOST, port))
        near.bind((HOST, 0))
        near.settimeout(PATIENCE)
        if protocol == 'tcp':
            # The kernel's least buffer. With loopback's own segments, its window would never open.
            near.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, SEGMENT)
            near.listen()
        pool, address = stack.enter_context(ThreadPoolExecutor(1)), near.getsockname()
        opening = pool.submit(_open, protocol, connect=[f'{protocol}/{HOST}:{address[1]}'])
        if protocol == 'tcp':
            near = stack.enter_context(near.accept()[0])
            for side in (near, far):
                side.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link = (IdealTcp if protocol == 'tcp' else Forwarder)(near, far, Medium(ChannelSettings()))
        forward_until(link, opening.done)
        stack.callback(_close, robot := opening.result())
        stack.callback(near.close)  # first, or a full connection would hold up the closing
        yield robot, link, base


def forward_until(link: Forwarder, condition) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError('the two Zenoh sessions did not meet')
        link.run(time.monotonic_ns() + SECOND // 20)


def _close(session: zenoh.Session) -> None:
    with suppress(zenoh.ZError):  # it times out while a backlog waits for a link that has gone
        session.close()


def _open(
    protocol: str, listen: list[str] | tuple = (), connect: list[str] | tuple = ()
) -> zenoh.Session:
    config = zenoh.Config()
    place = {'listen/endpoints': listen, 'connect/endpoints': connect}
    for key, value in (TUNING | place | {'transport/link/protocols': [protocol]}).items():
        config.insert_json5(key, json.dumps(value))
    return zenoh.open(config)
