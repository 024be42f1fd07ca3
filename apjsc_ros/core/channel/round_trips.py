"""Round trips that were measured on a real link, played as a delay in each direction."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from operator import add


class RoundTrips:
    """When each of at least two probes left, rising, and how long its echo took, in nanoseconds.

    Time counts from the first probe, and starts again one mean interval after the last.
    """

    def __init__(self, times_ns: Sequence[int], round_trips_ns: Sequence[int]) -> None:
        self._halves = [each // 2 for each in round_trips_ns]
        self._left = [each - times_ns[0] for each in times_ns]
        # A probe that overtook another would have turned round with it.
        self._turned = list(accumulate(map(add, self._left, self._halves), max))
        self.period_ns = self._left[-1] * len(times_ns) // (len(times_ns) - 1)

    def delay_ns(self, elapsed_ns: int, back: bool) -> int:
        """Return half the round trip of the last probe that set out in this direction.

        So a datagram and its prompt answer take as long together as that probe did.
        """
        starts = self._turned if back else self._left
        laps = max(0, elapsed_ns - starts[0]) // self.period_ns
        return self._halves[max(0, bisect_right(starts, elapsed_ns - laps * self.period_ns) - 1)]
