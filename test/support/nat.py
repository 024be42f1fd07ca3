"""A NAT on loopback, whose outer port can be changed under the robot."""

import random
import select
import socket
import threading
from contextlib import ExitStack


class Nat(ExitStack):
    """The robot sends to ``port``. ``bytes`` counts what it has sent."""

    def __init__(self, base, loss=0.0):
        super().__init__()
        self._loss, self._random = loss, random.Random(0)
        self._base, self._closing, self.bytes = base, threading.Event(), 0
        self._inner = self._open()
        self.port = self._inner.getsockname()[1]
        self.move()
        self._thread = threading.Thread(target=self._forward, daemon=True)
        self._thread.start()

    def move(self):
        """What the base sends to the old port is lost."""
        self._outer = self._open()

    def _open(self):
        link = self.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        link.bind(('127.0.0.1', 0))
        return link

    def __exit__(self, *error):
        self._closing.set()
        self._thread.join(5)
        return super().__exit__(*error)

    def _forward(self):
        robot = None
        while not self._closing.is_set():
            for link in select.select([self._inner, self._outer], [], [], 0.02)[0]:
                datagram, source = link.recvfrom(65_535)
                if self._random.random() < self._loss:
                    continue
                if link is self._inner:
                    robot, self.bytes = source, self.bytes + len(datagram)
                    self._outer.sendto(datagram, self._base)
                else:
                    self._inner.sendto(datagram, robot)
