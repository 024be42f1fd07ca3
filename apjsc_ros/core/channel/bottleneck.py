"""A first-in, first-out queue that drains at a fixed rate."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from apjsc_ros.core.signal.layout import SECOND

Item = TypeVar('Item')


class Bottleneck(Generic[Item]):
    """Sizes are in bytes, and a ``rate`` of 0 is no limit.

    Attributes:
        due_ns: When the oldest item's last byte is through, or infinity if there is none.
        on_leave: Is given the times at which each item entered and left.
    """

    def __init__(self, rate: float, capacity: int) -> None:
        self.rate, self.capacity = rate, capacity
        self.due_ns: float = math.inf
        self.on_leave: Callable[[int, int], None] | None = None
        self._items: deque[tuple[Item, int, int]] = deque()  # with its size and time of entry
        self._behind = 0  # the bytes of all but the oldest

    def held(self, now_ns: int) -> float:
        """Return the bytes that are not through yet."""
        if not self._items:
            return 0
        return self._behind + max(0, self.due_ns - now_ns) * self.rate / SECOND

    def put(self, item: Item, size: int, now_ns: int) -> bool:
        """Say whether there was room. An idle link takes any size, as nothing has to wait."""
        if not self._items:
            self.due_ns = now_ns + self._duration_ns(size)
        elif self.held(now_ns) + size > self.capacity:
            return False
        else:
            self._behind += size
        self._items.append((item, size, now_ns))
        return True

    def take(self) -> Item:
        """Return the oldest item, which leaves at ``due_ns``."""
        (item, _, entered_ns), left_ns = self._items.popleft(), int(self.due_ns)
        self.due_ns = math.inf
        if self._items:
            _, size, _ = self._items[0]
            self._behind -= size
            self.due_ns = left_ns + self._duration_ns(size)
        if self.on_leave:
            self.on_leave(entered_ns, left_ns)
        return item

    def configure(self, rate: float, capacity: int, now_ns: int) -> None:
        """What is already waiting stays, and drains at the new rate."""
        unsent = self.held(now_ns) - self._behind
        changed, self.rate, self.capacity = rate != self.rate, rate, capacity
        if changed and self._items:
            self.due_ns = now_ns + self._duration_ns(unsent)

    def _duration_ns(self, size: float) -> int:
        return round(size * SECOND / self.rate) if self.rate else 0
