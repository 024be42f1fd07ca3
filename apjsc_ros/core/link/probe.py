"""A small packet that gets through where only large ones were sent, and none is answered."""

import math

from apjsc_ros.core.link.flow import Flow, Receipt
from apjsc_ros.core.wire.records import KEEP_ALIVE, Record

LARGE = 256  # bytes; paths that drop less than this are known by their modem's data sheet
TIMEOUTS = 2  # since one lost answer is no reason


class Probe(Flow):
    """Its answer shows that the large ones were lost, and so lowers the packet size."""

    def note_packet(self, receipt: Receipt, timeout_ns: float) -> None:
        if receipt.wants_feedback:
            due_ns = min(self.due_ns, receipt.sent_ns + TIMEOUTS * timeout_ns)
            self.due_ns = due_ns if receipt.largest > LARGE else math.inf

    def record(self, room: int, now_ns: int) -> Record:
        return Record(0, b'', type=KEEP_ALIVE)  # of no stream

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        self.due_ns, receipt.wants_feedback = math.inf, True
