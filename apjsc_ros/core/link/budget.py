"""The bounds on when the next packet may leave that follow from a rate which is given."""

import heapq
import math

from apjsc_ros.core.signal.layout import SECOND

BURST = SECOND // 4  # how much unused budget may be spent at once
PACE = 0.97  # of the cap, so that an even flow of packets seldom meets the cap itself
BULK_LIMIT = 0.85  # of the cap; the rest of each second is kept for what cannot wait


class Pacer:
    """A token bucket, kept as the time at which it is no longer in debt."""

    def __init__(self, burst_ns: float = 0) -> None:
        self.opens_ns = -math.inf
        self._burst_ns = burst_ns

    def spend(self, duration_ns: float, now_ns: float) -> None:
        self.opens_ns = max(self.opens_ns, now_ns - self._burst_ns) + duration_ns


class Budget:
    """No second, wherever it starts, carries more than ``bytes_per_second``.

    Attributes:
        opens_ns: When another packet like the last can leave.
    """

    def __init__(self, bytes_per_second: float) -> None:
        self.bytes_per_second, self.opens_ns = bytes_per_second, -math.inf
        self._pacer = Pacer(BURST)
        self._spent: list[tuple[float, int]] = []  # a heap, by when each stops counting
        self._total = 0

    def fits_ns(self, size: float, share: float = 1) -> float:
        """Return from when ``size`` more bytes stay within a share of the cap."""
        excess, time_ns = self._total + size - share * self.bytes_per_second, -math.inf
        for time_ns, freed in sorted(self._spent) if excess > 0 else ():  # noqa: B007
            if (excess := excess - freed) <= 0:
                break
        return time_ns

    def idle_ns(self, size: int) -> float:
        """Return when the whole burst has been saved up, and bulk of this size leaves room."""
        return max(self._pacer.opens_ns + BURST, self.fits_ns(size, BULK_LIMIT))

    def spend(self, size: int, answer: int, round_trip_ns: float, now_ns: int) -> None:
        """Count a datagram, and the answer that is to come within ``round_trip_ns``."""
        spent = self._spent
        while spent and spent[0][0] <= now_ns:
            self._total -= heapq.heappop(spent)[1]
        heapq.heappush(spent, (now_ns + SECOND + 1, size))
        if answer:
            heapq.heappush(spent, (now_ns + SECOND + min(round_trip_ns, SECOND), answer))
        self._total += size + answer
        self._pacer.spend((size + answer) * SECOND / (PACE * self.bytes_per_second), now_ns)
        # Nothing is saved up while the cap itself holds packets back, or they would come in waves.
        self.opens_ns = self._pacer.opens_ns = max(self._pacer.opens_ns, self.fits_ns(size))
