"""When the next packet may leave, and how much bulk may be on its way, so that no queue grows."""

import math
from collections import deque
from collections.abc import Sequence

from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.link.share import Share
from apjsc_ros.core.signal.layout import SECOND

DUTY = 0.95  # of a bottleneck's time; the rest drains what a wrong rate has queued
LONGEST_HOLD = 3 * SECOND  # whatever the feedback says, a packet may leave this often
SUSPECT = SECOND  # a first round trip that is longer than any route's may be all bottleneck
CAUTION = 2  # times the least rate that it proves, which is then the rate to start from
RECENT = 12  # packets over which the rate in use is measured
UNLUCKY = 0.02  # the chance of a run of unanswered packets below which the link has stalled
TRICKLE = 0.1  # of the rate, in a stall: each second of it then queues a tenth of a second
LEAST_BLIND_RATE = 1000  # bytes a second of that trickle, on a link that never showed a limit
FIRST_WINDOW, LAST_WINDOW = 3000, 1 << 18  # bytes of bulk; about RFC 3390's, and 20 Mbit/s on lte


class Congestion:
    """Loss is no signal here, since a radio loses packets however few are sent.

    Attributes:
        opens_ns: When the packets so far will have cleared the bottleneck.
        rate: The bytes a second that the link is found to carry for us. It may be infinite.
        window, flying_bulk: The bytes of bulk that may be on their way, and that are.
        turn_ns: A wait for the far end's turn on a link that both share, which is no queue.
    """

    def __init__(self, path: Path) -> None:
        self.opens_ns, self.rate, self.window = -math.inf, math.inf, float(FIRST_WINDOW)
        self.flying_bulk, self.turn_ns = 0, 0.0
        self._path, self.share = path, Share()
        self._recent: deque[Receipt] = deque(maxlen=RECENT)
        self._resumed_ns = -math.inf  # when the last stall ended
        self._used = 0.0  # bytes a second
        self._luck = 1.0  # the chance that loss alone explains the silence

    @property
    def is_alert(self) -> bool:
        """Whether answers are missing or a queue is near, so that news is worth more."""
        return self._luck < 1 or self.share.rate < math.inf

    def note_sent(self, size: int, now_ns: int) -> None:
        """Each missing answer slows it further, since the first few may yet be chance."""
        rate = self.rate
        if self._luck < UNLUCKY:
            rate = rate if rate < math.inf else max(self._used, LEAST_BLIND_RATE) / TRICKLE
            rate *= max(TRICKLE, self._luck / UNLUCKY)
        self.opens_ns = now_ns + min(LONGEST_HOLD, size * SECOND / rate)

    def note_silence(self) -> None:
        """Hear that an answer is overdue."""
        self._luck *= max(0.1, 1 - self._path.answer_chance)

    def note_first_answer(self, reported: Sequence[Receipt], now_ns: int) -> None:
        if (round_trip_ns := now_ns - reported[-1].sent_ns) > SUSPECT:
            proven = sum(each.size for each in reported) * SECOND / round_trip_ns
            self.share.cut(CAUTION * proven, now_ns)

    def note_answer(
        self, reported: Sequence[Receipt], flying: Sequence[Receipt], now_ns: int
    ) -> None:
        """Take the packets that an answer settles, and those that left after them."""
        bottleneck, last = self._path.bottleneck, reported[-1]
        if self._luck < UNLUCKY:  # what left in a stall says nothing of our use
            self._resumed_ns = now_ns
            self._recent.clear()
        self._luck = 1.0
        self._review_share(reported, now_ns)
        byte_ns = bottleneck.byte_ns
        self.rate = min(self.share.rate, DUTY * SECOND / byte_ns if byte_ns else math.inf)

        clear_ns = last.sent_ns + bottleneck.stay_ns
        for last in flying:
            clear_ns = max(clear_ns, last.sent_ns) + last.size * byte_ns
        paced_ns = last.sent_ns + last.largest * SECOND / self.rate
        self.opens_ns = min(max(clear_ns, paced_ns), last.sent_ns + LONGEST_HOLD)
        self._review_bulk(reported, flying)

    def _review_share(self, reported: Sequence[Receipt], now_ns: int) -> None:
        recent, last = self._recent, reported[-1]
        recent.extend(each for each in reported if each.sent_ns >= self._resumed_ns)
        if recent and (span_ns := last.sent_ns - recent[0].sent_ns) > 0:
            # Where a queue grows, less arrives than leaves.
            delays_ns = [each.delay_ns for each in recent if each.delay_ns is not None] or [0]
            arrivals_ns = span_ns + max(0, delays_ns[-1] - delays_ns[0])
            self._used = (sum(each.size for each in recent) - last.size) * SECOND / arrivals_ns
            gap_ns = span_ns / (len(recent) - 1)
            noise_ns = self._path.bottleneck.noise_ns + self.turn_ns
            self.share.review(last.sent_ns, self._used, gap_ns, noise_ns, now_ns)

    def _review_bulk(self, reported: Sequence[Receipt], flying: Sequence[Receipt]) -> None:
        """A window that is in use doubles each round trip, up to twice what keeps the link busy."""
        if 2 * self.flying_bulk > self.window:
            self.window += sum(each.bulk for each in reported if each.arrived)
        self.flying_bulk = sum(each.bulk for each in flying)
        enough = 2 * self.rate * ((self._path.round_trip_ns or 0) + 1) / SECOND
        self.window = max(FIRST_WINDOW, min(self.window, enough, LAST_WINDOW))
