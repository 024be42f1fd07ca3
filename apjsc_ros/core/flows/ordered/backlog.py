"""The messages of an ordered flow that the far end is not known to have taken."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from apjsc_ros.core.flows.spans import Spans
from apjsc_ros.core.wire.ordered import MAX_QUEUED, MAX_SIZE, Batch

MAX_BYTES = 4 * MAX_SIZE  # of one flow's messages
SQUEEZE = 3  # bytes of messages for each byte of room; logs and events compress about as well

LIMITS = f'{MAX_QUEUED} messages and {MAX_BYTES >> 20} MiB, of up to {MAX_SIZE >> 20} MiB each'


class Message(NamedTuple):
    data: bytes
    expiry_ns: float = math.inf
    stamp_lead_ns: int | None = None


class Parcel(Spans):
    """A batch on its way. It stands for the messages from ``index`` up to ``end``."""

    def __init__(self, index: int, batch: Batch, expiry_ns: float) -> None:
        self.data = batch.encode()
        super().__init__(len(self.data))
        self.count, self.expiry_ns = len(batch.messages), expiry_ns
        self.index, self.end = index, index + batch.skipped + self.count


class Backlog:
    """Messages wait as they came, and are packed together when there is room for them.

    Attributes:
        count, size: The messages in it, and their bytes.
        offered: The index that the next message gets.
    """

    def __init__(self) -> None:
        self.parcels: deque[Parcel] = deque()
        self.waiting: deque[Message] = deque()
        self.count = self.size = self.offered = 0
        self.packed_size = 0

    @property
    def floor(self) -> int:
        return self.parcels[0].index if self.parcels else self.offered - len(self.waiting)

    @property
    def expiry_ns(self) -> float:
        """When the next one expires."""
        return min(each[0].expiry_ns if each else math.inf for each in (self.parcels, self.waiting))

    @property
    def can_pack(self) -> bool:
        """Whether one waits, and the far end has room to keep it until its turn."""
        return bool(self.waiting) and self.packed_size < MAX_SIZE

    def add(self, message: Message, is_flowing: bool) -> int:
        """Return how many overflow. While the link ``is_flowing``, what has begun may finish."""
        self.waiting.append(message)
        self.count, self.size = self.count + 1, self.size + len(message.data)
        self.offered, before = self.offered + 1, self.count
        while self.count > MAX_QUEUED or self.size > MAX_BYTES:
            if self.parcels and not (is_flowing and len(self.waiting) > 1):
                self._drop_parcel()
            else:
                self._unqueue()
        return before - self.count

    def withdraw(self) -> None:
        """Forget those that wait, as if they had never been offered."""
        while self.waiting:
            self._unqueue()
            self.offered -= 1

    def expire(self, now_ns: int) -> int:
        before = self.count
        while self.parcels and self.parcels[0].expiry_ns <= now_ns:
            self._drop_parcel()
        while self.waiting and self.waiting[0].expiry_ns <= now_ns:
            self._unqueue()
        return before - self.count

    def release(self, end: int) -> None:
        while self.parcels and self.parcels[0].end <= end:
            self._drop_parcel()

    def pack(self, room: int, deadline: Callable[[float], int] | None) -> Parcel:
        """Make the next batch. ``deadline`` puts an expiry on the far end's clock."""
        waiting, first = self.waiting, self.offered - len(self.waiting)
        messages = [self._unqueue()]
        room = SQUEEZE * room - len(messages[0].data)
        while waiting and (room := room - len(waiting[0].data)) >= 0:
            if waiting[0].stamp_lead_ns != messages[0].stamp_lead_ns:
                break
            messages.append(self._unqueue())
        index = self.parcels[-1].end if self.parcels else first
        dates = [deadline(each.expiry_ns) for each in messages] if deadline else []
        data, _, leads_ns = zip(*messages)
        parcel = Parcel(index, Batch(data, first - index, dates, leads_ns[0]), messages[-1][1])
        self.parcels.append(parcel)
        self._count_parcel(parcel, 1)
        return parcel

    def _unqueue(self) -> Message:
        message = self.waiting.popleft()
        self.count, self.size = self.count - 1, self.size - len(message.data)
        return message

    def _drop_parcel(self) -> None:
        self._count_parcel(self.parcels.popleft(), -1)

    def _count_parcel(self, parcel: Parcel, sign: int) -> None:
        self.count += sign * parcel.count
        self.size += sign * parcel.size
        self.packed_size += sign * parcel.size
