"""A packet with nothing in it, which tells of the link what larger ones cannot."""

import math

from apjsc_ros.core.link.flow import Flow, Rank, Receipt
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.records import KEEP_ALIVE, Record

LARGE = 256  # bytes; paths that drop less than this are known by their modem's data sheet
TIMEOUTS = 2  # since one lost answer is no reason
SKEW = 2_000_000  # nanoseconds; an estimate may be off by half of it, which is 1 cm at 10 m/s
PERIOD = 3 * SECOND  # so that a few have passed in the first 10 s, and one of them has not waited
SHARE = 0.03  # of a link's time at most, and as much again for the answer


class Probe(Flow):
    """It has two uses.

    Where only large packets were sent and none is answered, its answer shows that they were lost,
    and so lowers the packet size. And it takes as long as its answer does, so it shows the clocks'
    offset where a byte takes long, even if the link's rate is misjudged.
    """

    rank = Rank.ALONE

    def __init__(self, path: Path) -> None:
        self._path, self._sent_ns = path, -math.inf
        self._size_ns = self._clock_ns = math.inf  # when it is due for each use

    def note_packet(self, receipt: Receipt) -> None:
        path = self._path
        if receipt.wants_feedback:
            due_ns = min(self._size_ns, receipt.sent_ns + TIMEOUTS * path.timeout_ns)
            self._size_ns = due_ns if receipt.largest > LARGE else math.inf
        if receipt.needs_clock and path.usual_ns - path.small_ns > SKEW:
            self._clock_ns = self._sent_ns + max(PERIOD, path.small_ns / SHARE)
        self.due_ns = min(self._size_ns, self._clock_ns)

    def note_answer(self) -> None:
        self._size_ns, self.due_ns = math.inf, self._clock_ns

    def record(self, room: int, now_ns: int) -> Record:
        return Record(0, b'', type=KEEP_ALIVE)  # of no stream

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        self.due_ns = self._size_ns = self._clock_ns = math.inf
        self._sent_ns, receipt.wants_feedback = receipt.sent_ns, True
