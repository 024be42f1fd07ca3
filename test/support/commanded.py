"""A Rig whose base also commands the robot."""

import contextlib
import itertools
from fnmatch import fnmatchcase

from apjsc_ros.core.ends.commander import Commander
from apjsc_ros.core.errors import PacketError, Refusal
from apjsc_ros.core.wire.description import Order
from support.rig import Rig

GOAL = Order(lifespan_ms=5000)
VELOCITY = Order(lifespan_ms=500, replaces=True)


class Commanded(Rig):
    """``obeyed`` has the seconds, the name and the payload of each command at the robot."""

    def __init__(self, accept=('*',), **options):
        self.accept, self.obeyed, self.refusals, self.from_base = accept, [], [], []
        self._bases = itertools.count(100)
        super().__init__(**options)

    def restart_sender(self):
        super().restart_sender()
        self.sender.listen(self._admit, self._obey)
        if self.accept:
            self.sender.invite('/')

    def restart_receiver(self):
        super().restart_receiver()
        self.commander = Commander(next(self._bases))
        now_ns = self.base_clock(self.time_ns)
        self.goal = self.commander.open('', 'goal', 'a/msg/Goal', GOAL, now_ns)
        self.velocity = self.commander.open('', 'cmd_vel', 'a/msg/Twist', VELOCITY, now_ns)

    def command(self, command, data):
        command.offer(data, self.base_clock(self.time_ns))
        self._poll()

    def payloads(self, name):
        return [data for _, each, data in self.obeyed if each == name]

    def play_to_robot(self, datagram):
        self._acknowledge(datagram, self.time_ns)

    def _admit(self, description):
        if not any(fnmatchcase(description.name, glob) for glob in self.accept):
            raise PacketError(description.name, 'refused', Refusal.NOT_LISTED)

    def _obey(self, track):
        if not track.is_empty:
            self.track = track
            self.obeyed.append((self.seconds, track.description.name, track.payload))

    def _poll(self):
        super()._poll()
        now_ns = self.base_clock(self.time_ns)
        if self.time_ns % 10**9 == 0:
            self.commander.sweep(now_ns)
        self.commander.poll(now_ns)

    def _send_back(self, packet):
        self.from_base.append((self.seconds, packet))
        self._send(self.back, self.time_ns, self._acknowledge, packet)

    def _receive(self, packet, time_ns):
        now_ns = self.base_clock(time_ns)
        if not self.commander.receive('robot', '', packet, self._send_back, now_ns):
            with contextlib.suppress(PacketError):
                super()._receive(packet, time_ns)
        self.commander.poll(now_ns)

    def _acknowledge(self, feedback, time_ns):
        try:
            super()._acknowledge(feedback, time_ns)
        except PacketError as error:
            self.refusals.append(error)
