"""One record for all the streams that have nothing new to say."""

import math
from collections import deque

from apjsc_ros.core.sending.outbox import Outbox
from apjsc_ros.core.sending.sent import Announcement, SentPacket
from apjsc_ros.core.wire.keep_alive import write_keep_alive
from apjsc_ros.core.wire.records import Record

PATIENCE = 0.25  # of a heartbeat, for which one waits for other streams or for a packet to join
NAME = ''  # in the outbox; no stream has it


class KeepAlive:
    """Gathers heartbeats, and sends them again if they are lost.

    Attributes:
        timer_ns: When the gathered ones have to go, even alone.
    """

    def __init__(self, outbox: Outbox) -> None:
        self.timer_ns = math.inf
        self._outbox = outbox
        self._pending: dict[int, Announcement] = {}
        self._unsettled: deque[tuple[float, SentPacket]] = deque(maxlen=16)
        self._retry_until_ns = 0.0

    def add(self, announcement: Announcement, now_ns: int) -> None:
        silence_ns = announcement.description.silence_ms * 1e6
        self._pending[announcement.tag] = announcement
        self._retry_until_ns = now_ns + silence_ns
        if NAME not in self._outbox.waiting:
            self.timer_ns = min(self.timer_ns, now_ns + PATIENCE * silence_ns)

    def on_poll(self, now_ns: int) -> None:
        unsettled, outbox = self._unsettled, self._outbox
        while unsettled and (unsettled[0][1].arrived or unsettled[0][1].has_failed):
            until_ns, packet = unsettled.popleft()
            if not packet.arrived and now_ns < until_ns and not outbox.recovery.is_down:
                self._pending = {each.tag: each for each in packet.vouched} | self._pending
                self.timer_ns = now_ns
        if self._pending and (now_ns >= self.timer_ns or outbox.waiting):
            self.timer_ns, outbox.waiting[NAME] = math.inf, self

    def record(self, now_ns: int) -> Record:
        return write_keep_alive(self._pending)

    def pack(self, record: Record, packet: SentPacket) -> None:
        packet.vouched, packet.wants_feedback = list(self._pending.values()), True
        self._pending = {}
        self._unsettled.append((self._retry_until_ns, packet))
