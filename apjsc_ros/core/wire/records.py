"""A stream's share of a packet. docs/wire-format.md has the bytes."""

from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.numbers import Reader, number
from apjsc_ros.core.wire.quality import QUALITY_SIZE, Quality

CLOCK_STEP = 1 << 15  # nanoseconds; about 33 microseconds
MAX_RECORDS = 1024
TAGS = 1 << 14  # as many as two bytes hold
# A reader steps over other types by their length. Only wire format version 2 has counted pieces.
FORECAST_RECORD, COUNTED_PIECE, KEEP_ALIVE, PIECE, ORDERED, HELLO = range(6)
_DESCRIPTION, _AGE, _SYNC, _QUALITY = 1, 2, 4, 8


class Sync(NamedTuple):
    """How long an earlier record of the stream took, which tells the receiver the clocks' offset.

    The delay runs from the forecast's origin to the packet's arrival, less the record's age.
    """

    sequence: int
    delay_ns: int


class Record(NamedTuple):
    """A forecast and what rides along with it, or the ``body`` of another ``type``.

    Attributes:
        tag: Names the description that the forecast needs.
        age_ns: How long after its input this left. A first attempt may have 0 instead.
    """

    tag: int
    body: bytes
    description: bytes = b''
    age_ns: int = 0
    sync: Sync | None = None
    quality: Quality | None = None
    type: int = FORECAST_RECORD

    @property
    def is_bare(self) -> bool:
        return not (self.description or self.age_ns or self.sync or self.quality or self.type)

    def encode(self) -> bytes:
        flags, body = self.type << 4, number(self.tag)
        if self.description:
            flags |= _DESCRIPTION
            body += number(len(self.description)) + self.description
        if self.age_ns:
            flags |= _AGE
            body += number(self.age_ns // TICK)
        if self.sync:
            flags |= _SYNC
            body += self.sync.sequence.to_bytes(2, 'big')
            body += number(self.sync.delay_ns // CLOCK_STEP)
        if self.quality:
            flags |= _QUALITY
            body += self.quality.encode()
        body += self.body
        return number(len(body) << 1 | bool(flags)) + (bytes([flags]) if flags else b'') + body


def read(data: bytes) -> list[Record]:
    packet, records = Reader(data), []
    while not packet.done:
        length, flagged = divmod(packet.number(), 2)
        flags = packet.whole(1) if flagged else 0
        body = Reader(packet.take(length))
        records.append(read_parts(flags, read_tag(body), body))
        check_count(records, MAX_RECORDS)
    return records


def read_tag(reader: Reader) -> int:
    if (tag := reader.number()) >= TAGS:
        raise PacketError('a record has a tag out of range')
    return tag


def read_parts(flags: int, tag: int, body: Reader) -> Record:
    """Read what follows the tag. ``flags`` has the type in its upper half."""
    if not flags or flags >> 4 != FORECAST_RECORD:
        return Record(tag, body.rest(), type=flags >> 4)
    description = body.take(body.number()) if flags & _DESCRIPTION else b''
    age_ns = body.number() * TICK if flags & _AGE else 0
    sync = Sync(body.whole(2), body.number() * CLOCK_STEP) if flags & _SYNC else None
    quality = Quality.decode(body.take(QUALITY_SIZE)) if flags & _QUALITY else None
    return Record(tag, body.rest(), description, age_ns, sync, quality)


def check_count(records: list[Record], most: int) -> None:
    if len(records) > most:
        raise PacketError(f'a packet has more than {most} records', 'over a limit')
