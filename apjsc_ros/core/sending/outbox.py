"""The sending end of the framing: packs what is waiting, within the MTU and the byte budget."""

import math
import random
from collections import deque
from collections.abc import Iterator
from typing import Protocol

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.sending.budget import Budget
from apjsc_ros.core.sending.line import Line, LineBudget
from apjsc_ros.core.sending.recovery import LossRecovery
from apjsc_ros.core.sending.sent import Announcement, SentPacket
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.framing import LONGEST_FRAME
from apjsc_ros.core.wire.packets import (
    FEEDBACK_SIZE,
    HEADER,
    SEQUENCES,
    TAGS,
    write_packets,
)
from apjsc_ros.core.wire.records import PIECE, Record

SMALLEST_PACKET = 32  # the least room in which fragments still carry more than they cost
LEAST_BUDGET = 61  # bytes a second beyond the headers: two such packets, nearly
MANY_STREAMS = 8
HEADER_SHARE = 0.25  # of the budget, for headers and feedback
LONGEST_SPACING = 0.25  # seconds
BULK_TIME = 0.25  # seconds of the budget, up to which bulk fills a spaced packet
LONG_PIECE = 256  # bytes; a shorter one is a command, or the end of a message


class Source(Protocol):
    """A stream with something to send. Its record is made when there is room for it."""

    def record(self, now_ns: int) -> Record:
        """Return what would go into a packet now."""

    def pack(self, record: Record, packet: SentPacket) -> None:
        """Note that the record goes into ``packet``."""


class Outbox:
    """Holds the newest forecast of each stream, and serves the streams in the order they came.

    A newer one takes the place of a waiting one, so no stream starves and nothing old queues.
    Where packets are spaced, bulk (descriptions and long pieces) goes behind the forecasts.
    """

    def __init__(
        self,
        mtu: int,
        overhead: int,
        bytes_per_second: float,
        generator: random.Random,
        line: Line | None = None,
    ) -> None:
        self.recovery = LossRecovery()
        self.budget = Budget(bytes_per_second) if bytes_per_second else None
        self._line = line
        if line is not None:
            mtu, bytes_per_second = min(mtu, LONGEST_FRAME), line.cap(bytes_per_second)
            self.budget = LineBudget(bytes_per_second)
        self.session = generator.getrandbits(32)
        self.is_throttled = False  # whether the last poll left something waiting for the budget
        self.spacing_ns = 0  # between packets, at least
        self.paced_ns = -math.inf  # until when that holds the next one back
        self.announced = 0  # descriptions
        self.waiting: dict[str, Source] = {}
        self._overhead = overhead
        self._limit = mtu - overhead
        if self._limit < SMALLEST_PACKET:
            raise InputError(f'mtu must be at least {overhead + SMALLEST_PACKET}, not {mtu}')
        if bytes_per_second:
            fixed = 2 * overhead + FEEDBACK_SIZE
            if bytes_per_second < (least := fixed + LEAST_BUDGET):
                raise InputError(
                    f'max_bytes_per_second must be 0 or at least {least} on this link, '
                    f'not {bytes_per_second:g}'
                )
            self._limit = min(self._limit, int(bytes_per_second - fixed) // 2)
        self._sequence = generator.randrange(SEQUENCES)
        self._tag = generator.randrange(TAGS)
        self._tags: dict[str, int] = {}
        self._used_tags: set[int | None] = set()
        self._started: set[str] = set()  # the streams of which something has left
        self._ready: deque[tuple[bytes, SentPacket | None]] = deque()  # noted at its last piece

    @property
    def busy(self) -> bool:
        return bool(self.waiting or self._ready)

    @property
    def room(self) -> int:
        """The bytes of records that a packet holds."""
        return self._limit - HEADER.size

    def pace(self, streams: int) -> None:
        """With many streams under a budget, space the packets so that headers do not eat it."""
        self.spacing_ns = 0
        if self.budget is None:
            return
        self.budget.spaced = streams >= MANY_STREAMS
        if self.budget.spaced:
            fixed = 2 * self._overhead + HEADER.size + FEEDBACK_SIZE
            seconds = fixed / (HEADER_SHARE * self.budget.bytes_per_second)
            self.spacing_ns = round(min(LONGEST_SPACING, seconds) * SECOND)

    def next_poll_ns(self) -> float:
        """Return when ``poll`` can next send, which is infinity if nothing waits."""
        if not self.busy:
            return math.inf
        return -math.inf if self.budget is None else max(self.budget.opens_ns, self.paced_ns)

    def announce(self, description: Description, data: bytes) -> Announcement:
        """Give a description, which is encoded in ``data``, a tag that no other stream has."""
        self._used_tags.discard(self._tags.get(description.id))
        self._tag = (self._tag + 1) % TAGS
        while self._tag in self._used_tags:
            self._tag = (self._tag + 1) % TAGS
        self._tags[description.id] = self._tag
        self._used_tags.add(self._tag)
        self.announced += 1
        return Announcement(description, self._tag, data)

    def withdraw(self, name: str) -> None:
        self.waiting.pop(name, None)
        self._started.discard(name)
        self._used_tags.discard(self._tags.pop(name, None))

    def poll(self, now_ns: int) -> list[bytes]:
        packets: list[bytes] = []
        budget = self.budget
        if now_ns < self.paced_ns:
            return packets
        while self._ready or (self.waiting and (budget is None or budget.is_open(now_ns))):
            if not self._ready:
                self._pack(now_ns)
            packet, sent = self._ready[0]
            if budget is not None:
                answer = FEEDBACK_SIZE + self._overhead if sent and sent.wants_feedback else 0
                if not budget.spend(len(packet) + self._overhead + answer, now_ns):
                    break
            self._ready.popleft()
            packets.append(packet)
            if sent is not None:
                if self._line is not None:
                    sent.skew_ns = self._line.skew_ns(len(packet) + self._overhead)
                self.recovery.add(sent, now_ns)
        if budget is not None:
            self.is_throttled = self.busy
            budget.review(self.is_throttled, now_ns)
        if packets and self.spacing_ns:
            self.paced_ns = now_ns + self.spacing_ns
        return packets

    def _pack(self, now_ns: int) -> None:
        self._sequence = (self._sequence + 1) % SEQUENCES
        sent = SentPacket(self._sequence, self.recovery.wants_feedback(now_ns), now_ns)
        records: list[Record] = []
        size, alone = HEADER.size, len(self.waiting) == 1
        for name, record in self._in_turn(now_ns):
            size += 0 if alone else len(record.encode())
            if records and size > self._limit:
                break
            records.append(record)
            self._started.add(name)
            self.waiting.pop(name).pack(record, sent)
            if self.budget is not None and self.spacing_ns and record.description:
                self.budget.note_bulk(len(record.description), now_ns)
        *rest, last = write_packets(records, sent.sequence, sent.wants_feedback, self._limit)
        self._ready.extend((piece, None) for piece in rest)
        self._ready.append((last, sent))

    def _in_turn(self, now_ns: int) -> Iterator[tuple[str, Record]]:
        """Yield the records for one packet. Some bulk always goes, so that none starves."""
        records = ((name, source.record(now_ns)) for name, source in list(self.waiting.items()))
        if self.budget is None or not self.spacing_ns:
            yield from records
            return
        brief: list[tuple[str, Record]] = []
        bulk: list[tuple[str, Record]] = []
        for name, record in records:
            is_long = record.type == PIECE and len(record.body) > LONG_PIECE
            (bulk if record.description or is_long else brief).append((name, record))
        if self._sequence % 2:  # a stream that the base shows already would time out in the queue
            bulk.sort(key=lambda pair: pair[0] not in self._started)
        room = BULK_TIME * self.budget.bytes_per_second
        for place, (name, record) in enumerate([*bulk[:1], *brief, *bulk[1:]]):
            room -= len(record.encode())
            if room < 0 and place > len(brief):
                return
            yield name, record
