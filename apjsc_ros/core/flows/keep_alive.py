"""One record for all the streams that have nothing new to say."""

import math
from functools import partial

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.link.flow import Flow, Receipt
from apjsc_ros.core.link.recovery import Recovery
from apjsc_ros.core.wire.keep_alive import write_keep_alive
from apjsc_ros.core.wire.records import Record

PATIENCE = 0.25  # of a heartbeat, for which one waits for other streams or for a packet to join


class KeepAlive(Flow):
    """Gathers heartbeats, and sends them again if they are lost."""

    priority = 100.0  # the highest that a stream can have, since it stands in for them

    def __init__(self, recovery: Recovery) -> None:
        self._recovery = recovery
        self._pending: dict[int, Announcement] = {}
        self._retry_until_ns = 0.0

    def add(self, announcement: Announcement, now_ns: int) -> None:
        silence_ns = announcement.description.silence_ms * 1e6
        self._pending[announcement.tag] = announcement
        self._retry_until_ns, self.rides = now_ns + silence_ns, True
        self.due_ns = min(self.due_ns, now_ns + PATIENCE * silence_ns)

    def record(self, room: int, now_ns: int) -> Record:
        return write_keep_alive(self._pending)

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        receipt.handlers[self] = partial(self._learn, self._pending, self._retry_until_ns)
        self._pending, self.due_ns, self.rides = {}, math.inf, False
        receipt.wants_feedback = True

    def _learn(
        self, vouched: dict[int, Announcement], until_ns: float, receipt: Receipt, now_ns: int
    ) -> None:
        for announcement in vouched.values():
            announcement.note_use(receipt)
        is_first_news = receipt.overdue == (receipt.arrived is None)
        if (
            receipt.has_failed
            and is_first_news
            and now_ns < until_ns
            and not self._recovery.is_down
        ):
            self._pending, self.due_ns = vouched | self._pending, now_ns
