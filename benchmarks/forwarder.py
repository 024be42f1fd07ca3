"""A UDP link that delays and drops: ``python -m benchmarks.forwarder PORT HOST:PORT PRESET``."""

import contextlib
import socket
import sys
import time

from apjsc_ros.core.channel import Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.harness.forwarder import Forwarder

FORWARDER = [sys.executable, '-m', 'benchmarks.forwarder']
READY = 'forwarding'
LIFETIME = 3600 * SECOND  # after which it ends, whatever became of its owner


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
