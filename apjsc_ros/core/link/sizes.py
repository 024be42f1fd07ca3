"""Finding the largest datagram that a path carries, from the fates of those that were sent."""

import math
from collections import deque

from apjsc_ros.core.signal.layout import SECOND

WINDOW = 48  # packets that are compared
CHANCE = 1e-4  # that random loss alone takes so many of the largest, and spares the smaller
LEAST_LOST = 3
CLOSE = 8  # bytes; nearer than this to the true limit, the search is not worth a lost packet
RETRY = 300 * SECOND  # after which larger ones are tried again, since routes change


class Sizes:
    """A binary search between what arrives and what never does. The traffic itself is the probe.

    Attributes:
        largest: The size to keep to now, headers included.
    """

    def __init__(self, smallest: int, largest: int) -> None:
        self.largest = self._allowed = largest
        self._smallest = self._carried = smallest
        self._refused, self._retry_ns = math.inf, math.inf
        self._suspected = math.inf  # a size that was lost before, and has not arrived since
        self._may_be_outage = False
        self._fates: deque[tuple[int, bool]] = deque(maxlen=WINDOW)

    def add(self, size: int, arrived: bool, now_ns: int) -> None:
        """An outage also loses all that is sent. So a limit counts only when it shows again."""
        self._fates.append((size, arrived))
        if not arrived:
            self._suspect(now_ns)
            return
        if size >= self._suspected:
            self._suspected = math.inf
        if self._may_be_outage or size >= self._refused or now_ns >= self._retry_ns:
            self._refused = self._retry_ns = math.inf
            self.largest, self._may_be_outage = self._allowed, False
        elif self._refused < math.inf and size > self._carried:
            self._carried = size
            self._halve()

    def _suspect(self, now_ns: int) -> None:
        carried = max((size for size, arrived in self._fates if arrived), default=math.inf)
        larger = sorted(size for size, _ in self._fates if size > max(carried, self._smallest))
        smaller = [arrived for size, arrived in self._fates if size <= carried]
        loss = (smaller.count(False) + 0.5) / (len(smaller) + 1)
        needed = max(LEAST_LOST, math.ceil(math.log(CHANCE) / math.log(loss)))
        if len(larger) >= needed:
            self._may_be_outage |= self._suspected == math.inf
            self._refused = self._suspected = min(self._refused, larger[needed - 1])
            known = self._carried if self._carried < self._refused else self._smallest
            self._carried, self._retry_ns = max(known, int(carried)), now_ns + RETRY
            self._fates = deque((each for each in self._fates if each[0] <= carried), WINDOW)
            self._halve()

    def _halve(self) -> None:
        gap = int(self._refused) - self._carried
        self.largest = self._carried + (gap // 2 if gap > CLOSE else 0)
