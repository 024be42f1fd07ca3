"""Descriptions on their way, and the short tags by which records name them."""

import math
from collections import deque
from dataclasses import dataclass

from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.notes import Kind
from apjsc_ros.core.wire.records import TAGS

SHORT_TAGS = 128  # those that take one byte
LAPSE = 10  # arrivals without a refusal that end one; lost answers seldom explain so many
QUARANTINE = 120 * SECOND  # longer than any packet that uses a tag is on its way


@dataclass(slots=True)
class Announcement:
    """A description. It rides on the stream's records until it is known to be there."""

    description: Description
    tag: int
    data: bytes
    confirmed: bool = False
    packets: int = 0  # that have built on it
    sent_ns: float = -math.inf  # of the last copy
    missed: bool = False  # the base said that it lacks it
    refusal: Refusal | None = None
    unrefused: int = 0  # packets that have arrived since that was last said

    @property
    def is_barred(self) -> bool:
        """Whether the stream is refused, so that only keep-alives are of use. They ask again."""
        return self.refusal is not None and self.refusal.bars_stream

    def inherit_bar(self, older: 'Announcement') -> None:
        """Hear of an earlier one of its stream. New ones may come faster than the answers do."""
        if older.is_barred and older.description.layout == self.description.layout:
            self.refusal = older.refusal

    def note_sent(self, described: bool, receipt: Receipt) -> None:
        """See a forecast leave that builds on it, with a copy of it or without."""
        self.packets += 1
        if described:
            self.sent_ns, self.missed = receipt.sent_ns, False
            receipt.wants_feedback = True

    def learn(self, described: bool, receipt: Receipt) -> None:
        """Hear more of that forecast's fate."""
        self.confirmed |= described and receipt.arrived is True
        self.note_use(receipt)

    def note_use(self, receipt: Receipt) -> None:
        """Hear of a packet that relied on it. A copy that left later is still on its way."""
        if not (receipt.notes or self.refusal is not None):
            return
        if (code := receipt.note(self.tag, Kind.REFUSED)) is not None:
            self.refusal, self.unrefused = Refusal(code), 0
            return
        self.unrefused += self.is_barred and bool(receipt.arrived)
        is_unknown = receipt.is_unknown(self.tag) and self.sent_ns < receipt.sent_ns
        if is_unknown or self.unrefused >= LAPSE:
            self.confirmed, self.missed, self.refusal, self.unrefused = False, True, None, 0


class Tags:
    """A short tag is used again only when the base is known to have moved on from it.

    Args:
        first: Where to begin among the long tags, for an end whose starts share a connection.

    Attributes:
        count: The descriptions so far.
    """

    def __init__(self, first: int | None = None) -> None:
        self.count = 0
        short = range(SHORT_TAGS if first is None else 0)
        self._free = deque((-math.inf, tag) for tag in short)  # each from when
        self._held: dict[str, list[int]] = {}  # by stream: short ones that the base may have
        self._current: dict[str, Announcement] = {}
        self._long: set[int] = set()  # of those
        self._next = first or 0

    def announce(self, description: Description, data: bytes, now_ns: int) -> Announcement:
        """Give a description, which is encoded in ``data``, a tag that no other stream has."""
        held = self._held.setdefault(description.id, [])
        if old := self._current.get(description.id):
            self._long.discard(old.tag)
            if old.confirmed:
                self._free.extend((now_ns + QUARANTINE, tag) for tag in held if tag != old.tag)
                held[:] = {old.tag}.intersection(held)
        if self._free and self._free[0][0] <= now_ns:
            held.append(tag := self._free.popleft()[1])
        else:
            while (tag := SHORT_TAGS + self._next % (TAGS - SHORT_TAGS)) in self._long:
                self._next += 1
            self._next += 1
            self._long.add(tag)
        self.count += 1
        new = self._current[description.id] = Announcement(description, tag, data)
        return new

    def withdraw(self, name: str) -> None:
        self._held.pop(name, None)
        if old := self._current.pop(name, None):
            self._long.discard(old.tag)
