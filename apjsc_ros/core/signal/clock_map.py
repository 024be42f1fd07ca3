"""Relating the sender's clock to the receiver's, without synchronising them."""

from collections import deque

from apjsc_ros.core.signal.layout import SECOND, TICK

BUCKETS = 6  # seconds with traffic; at 100 ppm, clocks drift 0.6 ms apart in as many
DRIFT = 200e-6  # the most that two clocks are taken to drift, across longer silences


class ClockMap:
    """The offset from the sender's time to the receiver's.

    A packet's lag, arrival less stamp, is that offset plus its delay. The least recent lag has
    the least delay in it, and the sender puts that at half its shortest round trip. Lags from
    before a silence are kept, so that a packet that was held up is known to be old.
    """

    def __init__(self) -> None:
        self.offset_ns = -(2**63)
        self.last_lag_ns = 0
        self._buckets: deque[list[int]] = deque(maxlen=BUCKETS)  # start, least lag, delay then
        self._delay_ns = 0

    def add(self, stamp_ns: int, arrival_ns: int, delay_ns: int = 0) -> None:
        buckets = self._buckets
        lag = self.last_lag_ns = arrival_ns - stamp_ns
        if buckets and arrival_ns < buckets[-1][0]:
            buckets.clear()
        if buckets and arrival_ns - buckets[-1][0] < SECOND:
            if delay_ns == self._delay_ns and lag >= buckets[-1][1]:
                return
            if lag <= buckets[-1][1]:
                buckets[-1][1:] = lag, delay_ns
        else:
            buckets.append([arrival_ns, lag, delay_ns])
        self._delay_ns = delay_ns
        # When the route changes, reports trail the lags. The smaller report is the safe one.
        offset = min(
            lag - min(then, delay_ns) + int(DRIFT * max(0, arrival_ns - start - BUCKETS * SECOND))
            for start, lag, then in buckets
        )
        # Stamps are rounded down to a tick, so a rise of less than one is no news.
        if not 0 <= offset - self.offset_ns < TICK:
            self.offset_ns = offset
