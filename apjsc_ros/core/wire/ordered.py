"""The records of an ordered flow, and the batches in them. docs/wire-format.md has the bytes."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.numbers import Reader, number, signed
from apjsc_ros.core.wire.pieces import MAX_COMPRESSED, Piece
from apjsc_ros.core.wire.records import ORDERED, Record

MAX_QUEUED = 1000  # messages of one flow; a minute of a talkative log
MAX_SIZE = MAX_COMPRESSED  # bytes of one message, so that it fits even if it does not compress
MAX_BATCH = MAX_SIZE + 64  # bytes, with what frames that message
SEGMENT_OVERHEAD = 16  # bytes beside the data, in all but a very old flow

_DESCRIBED, _TIMED, _WHOLE, _PART, _BLIND = 1, 2, 4, 8, 16
_PACKED, _STAMPED, _DATED, _BATCH_FLAGS = 1, 2, 4, 3


class Segment(NamedTuple):
    """One record. Messages are counted from 0, and a batch is named by the count before it.

    Attributes:
        floor: The sender will send no message before this again.
        piece: Part of the batch at ``first``, if any.
        description, settled: The flow's description, and the counts that were last reported to
            the sender: of the messages that were taken, and of those among them that were missed.
        time_ns: The soonest that this can arrive, on the sender's clock, if stamps need that.
        is_blind: Whether the sender has never had an answer.
    """

    tag: int
    floor: int
    first: int = 0
    piece: Piece | None = None
    description: bytes = b''
    settled: tuple[int, int] = 0, 0
    time_ns: int | None = None
    is_blind: bool = False

    def record(self) -> Record:
        flags, body, piece = _BLIND * self.is_blind, number(self.floor), self.piece
        if self.description:
            flags |= _DESCRIBED
            body += b''.join(map(number, (*self.settled, len(self.description)))) + self.description
        if self.time_ns is not None:
            flags |= _TIMED
            body += signed(self.time_ns // TICK)
        if piece:
            is_whole = len(piece.data) == piece.total
            flags |= _WHOLE if is_whole else _PART
            body += number(self.first - self.floor)
            body += (b'' if is_whole else number(piece.start) + number(piece.total)) + piece.data
        return Record(self.tag, bytes([flags]) + body, type=ORDERED)

    @classmethod
    def read(cls, record: Record) -> 'Segment':
        reader = Reader(record.body)
        flags, floor = reader.whole(1), reader.number()
        settled, description, index, piece = (0, 0), b'', 0, None
        if flags & _DESCRIBED:
            settled, description = (reader.number(), reader.number()), reader.take(reader.number())
        time_ns = reader.signed() * TICK if flags & _TIMED else None
        if flags & (_WHOLE | _PART):
            index = floor + reader.number()
            start, total = (reader.number(), reader.number()) if flags & _PART else (0, 0)
            data = reader.rest()
            piece = Piece(record.tag, start, start + len(data), total or len(data), 0, data)
            if not (data and piece.end <= piece.total <= MAX_BATCH):
                raise PacketError(f'no batch has a piece at {start} of {total} of this size')
        is_blind = bool(flags & _BLIND)
        return cls(record.tag, floor, index, piece, description, settled, time_ns, is_blind)


class Batch(NamedTuple):
    """Messages that are compressed together.

    Attributes:
        skipped: How many were given up just before these.
        deadlines: Of each message, on the receiver's ``deadline_clock``, or none at all.
        stamp_lead_ns: By how much the clock of their stamps is ahead of the sender's.
    """

    messages: Sequence[bytes]
    skipped: int = 0
    deadlines: Sequence[int] = ()
    stamp_lead_ns: int | None = None

    def encode(self) -> bytes:
        dates = [each.to_bytes(4, 'big') for each in self.deadlines] or [b''] * len(self.messages)
        plain = b''.join(
            date + number(len(data)) + data for date, data in zip(dates, self.messages)
        )
        compressor = zlib.compressobj(wbits=-15)
        body = min(plain, compressor.compress(plain) + compressor.flush(), key=len)
        flags, lead = _PACKED * (body is not plain) | _DATED * bool(self.deadlines), b''
        if self.stamp_lead_ns is not None:
            flags, lead = flags | _STAMPED, signed(round(self.stamp_lead_ns / TICK))
        return number(self.skipped << _BATCH_FLAGS | flags) + lead + body

    @classmethod
    def decode(cls, data: bytes) -> 'Batch':
        reader = Reader(data)
        skipped, flags = divmod(reader.number(), 1 << _BATCH_FLAGS)
        lead_ns = reader.signed() * TICK if flags & _STAMPED else None
        if flags & _PACKED:
            reader = Reader(_inflate(reader.rest()))
        messages, deadlines = list[bytes](), []
        while not reader.done and len(messages) < MAX_QUEUED:
            if flags & _DATED:
                deadlines.append(reader.whole(4))
            messages.append(reader.take(reader.number()))
        if not (messages and reader.done):
            raise PacketError('a batch has no message, or too many')
        return cls(messages, skipped, deadlines, lead_ns)


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj(wbits=-15)
    try:
        plain = inflater.decompress(data, MAX_BATCH)
    except zlib.error as error:
        raise PacketError(f'a batch cannot be read: {error}') from None
    if not inflater.eof:
        raise PacketError('a batch has the wrong length')
    return plain
