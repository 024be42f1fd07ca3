"""The robot's hello, from which the base knows where it is, its clock and its limits."""

import math
from collections.abc import Callable

from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.link.flow import Flow, Receipt
from apjsc_ros.core.link.limits import least_rate
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.hello import Hello
from apjsc_ros.core.wire.records import Record

PERIOD = 2 * SECOND  # which keeps a NAT open; after half of it, a hello joins any packet
BASE_SHARE = 0.6  # of a budget or a serial line, which commands may take


class Invitation(Flow):
    rides = True
    priority = 100.0  # the highest that a stream can have

    def __init__(self, link: Connection, namespace: str, clock: Callable[[int], int]) -> None:
        limits, self.due_ns, self._clock = link.limits, -math.inf, clock
        headers = limits.answer_header_bytes, limits.header_bytes
        rate = max(BASE_SHARE * limits.rate, least_rate(max(headers)))
        mtu = limits.mtu - limits.header_bytes + headers[0]
        given = 0 if rate == math.inf else int(rate)
        self._hello = Hello(link.session, 0, given, mtu, *headers, namespace.rstrip('/'))

    def record(self, room: int, now_ns: int) -> Record | None:
        if now_ns < self.due_ns - PERIOD // 2:
            return None
        return self._hello._replace(clock=self._clock(now_ns)).record()

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        self.due_ns = receipt.sent_ns + PERIOD
