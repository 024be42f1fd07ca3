"""Our share of a link whose queue others fill too, or whose rate no packet's size betrays."""

import math
from collections import deque

from apjsc_ros.core.link.path import FEW, Lags
from apjsc_ros.core.signal.layout import SECOND

TARGET = 10_000_000  # nanoseconds of waiting, beyond the jitter, that count as no queue
FLOOR_MEMORY = 15 * SECOND  # and up to twice that, for which the least delay counts as the route's
STALL = SECOND // 10  # a shorter wait that passes by itself is the others giving way
DRAIN = 0.4 * SECOND  # in which a cut aims to empty the queue
LEAST_CUT, MOST_CUT = 0.9, 0.5
FUTILE = 0.45  # of the rate; so deep a cut drains any queue that we have a part in
OURS = 0.5  # packets of ours in the queue; with fewer, we are not what fills it
GROWTH = 60.0  # bytes a second, in each second, at a share of 1,000. It goes with the share's root
HASTE = 1.5 * SECOND  # of calm after which growth has doubled, and goes on with its cube
UNUSED = 3  # times what is sent; a larger share is no limit
TREND = SECOND // 3  # over which a wait is seen to rise or fall
FLAT = 0.1  # seconds of it a second
FORGETTING = 30 * SECOND  # of a wait that was found not to be ours


class Share:
    """Cuts the rate while packets wait, and raises it ever faster while they do not.

    A wait that halving the rate does not shorten is a longer route, or someone else's.

    Attributes:
        rate: In bytes a second. It is infinite until a queue is met.
        wait_ns: How long the least delayed of the latest packets waited.
    """

    def __init__(self) -> None:
        self.rate, self.wait_ns = math.inf, 0.0
        self._lags_ns: deque[int] = deque(maxlen=FEW)
        self._floors_ns, self._floor_since_ns = [math.inf, math.inf], -math.inf
        self._accepted_ns = -math.inf  # a lag that is not our doing
        self._cut_ns = self._reviewed_ns = -math.inf
        self._worst_ns = 0.0  # the longest wait in this queue
        self._before: tuple[float, float] | None = None  # the rate and use before this run of cuts
        self._mark: tuple[int, float] | None = None  # a packet since the cut, and its wait

    def note_lags(self, lags: Lags, now_ns: int) -> None:
        self._lags_ns.extend(lags.rests_ns)
        if lags.least_ns - min(self._floors_ns) > lags.round_trip_ns + TARGET:
            self._floors_ns = [math.inf, math.inf]  # the far clock has been set
        if now_ns - self._floor_since_ns > FLOOR_MEMORY:
            self._floors_ns, self._floor_since_ns = [self._floors_ns[1], math.inf], now_ns
        self._floors_ns[1] = min(self._floors_ns[1], lags.least_ns)
        self.wait_ns = max(0.0, min(self._lags_ns) - min(self._floors_ns))

    def review(
        self, sent_ns: int, used: float, gap_ns: float, noise_ns: float, now_ns: int
    ) -> None:
        """Act on the wait of packets up to one of ``sent_ns``, at ``used`` bytes a second."""
        elapsed_ns, self._reviewed_ns = min(SECOND, now_ns - self._reviewed_ns), now_ns
        floor_ns = min(self._floors_ns)
        accepted_ns = max(0.0, self._accepted_ns - floor_ns) * (1 - elapsed_ns / FORGETTING)
        self._accepted_ns = floor_ns + accepted_ns if accepted_ns > TARGET else -math.inf
        allowed_ns = max(accepted_ns, TARGET + noise_ns, OURS * gap_ns)
        is_easing = self._worst_ns > STALL and self.wait_ns <= self._worst_ns / 2
        if self._before and sent_ns < self._cut_ns and is_easing:
            self.rate, self._before = self._before[0], None  # a stall: no cut could help so soon
        if self.wait_ns > allowed_ns:
            self._worst_ns = max(self._worst_ns, self.wait_ns)
            if sent_ns > self._cut_ns + FEW / 2 * gap_ns:
                self._react(sent_ns, used, noise_ns, now_ns)
            return
        self._before, self._worst_ns = None, 0.0
        if self.rate > UNUSED * used:
            self.rate = math.inf
        else:
            haste = 1 + ((now_ns - self._cut_ns) / HASTE) ** 3
            self.rate += GROWTH * math.sqrt(self.rate / 1000) * haste * elapsed_ns / SECOND

    def cut(self, rate: float, now_ns: int) -> None:
        self.rate, self._cut_ns = min(self.rate, rate), now_ns

    def _react(self, sent_ns: int, used: float, noise_ns: float, now_ns: int) -> None:
        if before := self._before:
            then_ns, wait_ns = self._mark = self._mark or (sent_ns, self.wait_ns)
            if sent_ns - then_ns < TREND:
                return
            change, self._mark = (
                (self.wait_ns - wait_ns) / (sent_ns - then_ns),
                (sent_ns, self.wait_ns),
            )
            if change < -FLAT:
                return
            if change < FLAT and self.rate <= FUTILE * before[1]:
                self._accepted_ns = min(self._floors_ns) + self.wait_ns + TARGET + 2 * noise_ns
                self.rate, self._before = before[0], None
                return
        self._before, self._mark = before or (self.rate, used), None
        factor = min(LEAST_CUT, max(MOST_CUT, 1 - self.wait_ns / DRAIN))
        self.cut(factor * min(self.rate, used), now_ns)
