"""What the link asks of a flow, and what it tells it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from apjsc_ros.core.wire.notes import Kind, Note
from apjsc_ros.core.wire.records import Record


@dataclass(slots=True)
class Receipt:
    """What is known of the fate of the records that left together.

    Attributes:
        needs_clock: Whether the far end can use a record only as well as the clocks are matched.
        size, largest, tail: The bytes of all its datagrams, the largest and the last, with headers.
        bulk: Those of its records that are bulk.
        heavy: Those, and any descriptions that are not for ever repeated. They count as no load.
        answer_size: The most bytes that its answer takes. A flow adds those of its notes.
        handlers: Those of its flows, which are told whenever more is known.
        overdue: Whether an answer that reports on it should have come.
        notes: What the far end made of its streams, if it answered this very packet.
        delay_ns: How long it took one way, if its arrival was timed.
    """

    sequence: int
    sent_ns: int
    wants_feedback: bool = False
    needs_clock: bool = False
    size: int = 0
    largest: int = 0
    tail: int = 0
    bulk: int = 0
    heavy: int = 0
    answer_size: int = 0
    handlers: dict['Flow', Callable[['Receipt', int], None]] = field(default_factory=dict)
    arrived: bool | None = None
    overdue: bool = False
    notes: Sequence[Note] = ()
    delay_ns: int | None = None

    @property
    def has_failed(self) -> bool:
        return self.arrived is False or (self.arrived is None and self.overdue)

    def tell(self, now_ns: int) -> None:
        for handler in self.handlers.values():
            handler(self, now_ns)

    def note(self, tag: int, kind: Kind) -> int | None:
        """Return the value of such a note, if there is one."""
        return next((note.value for note in self.notes if note[:2] == (tag, kind)), None)

    def is_unknown(self, tag: int) -> bool:
        """Say whether the far end lacked a description that this packet relied on."""
        kinds = {kind for each, kind, _ in self.notes if each == tag or kind == Kind.ALL_UNKNOWN}
        return bool(kinds) and kinds <= {Kind.UNKNOWN, Kind.ALL_UNKNOWN}


class Rank(IntEnum):
    BRIEF = 0  # goes first
    HEAVY = 1  # one goes in each packet, and more if there is room behind the brief ones
    BULK = 2  # goes when the others leave the link idle
    ALONE = 3  # shares its packet with no other


class Flow(ABC):
    """The sending half of a flow. It queues nothing, and is asked for a record when there is room.

    Attributes:
        due_ns: From when it may have a record. It keeps this up to date.
        patient: Whether it looks ahead, and so can wait a little for others to share a packet.
        rides: Whether it has a record for any packet that leaves, even before it is due.
        priority: Its weight, when the flows have to take turns.
        name: The topic that it carries, if any.
        spent: Its share of the bytes that left. Whoever reads it sets it to 0.
    """

    due_ns = math.inf
    rank = Rank.BRIEF
    patient = rides = False
    priority = 1.0
    name, spent = '', 0.0

    @property
    def idle_until_ns(self) -> float:
        """The time before which it would only store its inputs."""
        return -math.inf

    @abstractmethod
    def record(self, room: int, now_ns: int) -> Record | None:
        """Return what it would send now, or else move ``due_ns`` on.

        Only bulk has to fit ``room``. A record that has to wait is asked for afresh.
        """

    @abstractmethod
    def note_sent(self, record: Record, receipt: Receipt) -> None:
        """See that record leave."""
