"""A stream's share of a packet. docs/wire-format.md has the bytes."""

from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.quality import QUALITY_SIZE, Quality

CLOCK_STEP = 1 << 15  # nanoseconds; about 33 microseconds
MAX_RECORDS = 1024
FORECAST_RECORD = 0  # the only type so far; a reader steps over the others by their length
_LONGEST_NUMBER = 7  # bytes
_DESCRIPTION, _AGE, _SYNC, _QUALITY = 1, 2, 4, 8


class Sync(NamedTuple):
    """How long an earlier record of the stream took, which tells the receiver the clocks' offset.

    The delay runs from the forecast's origin to the packet's arrival, less the record's age.
    """

    sequence: int
    delay_ns: int


class Record(NamedTuple):
    """A forecast, and what rides along with it.

    Attributes:
        tag: Names the description that the forecast needs.
        age_ns: How much later than a fresh forecast this one left, as a repeat does.
    """

    tag: int
    forecast: bytes
    description: bytes = b''
    age_ns: int = 0
    sync: Sync | None = None
    quality: Quality | None = None
    type: int = FORECAST_RECORD

    @property
    def is_bare(self) -> bool:
        return not (self.description or self.age_ns or self.sync or self.quality or self.type)

    def encode(self) -> bytes:
        flags, body = 0, self.tag.to_bytes(2, 'big')
        if self.description:
            flags |= _DESCRIPTION
            body += _number(len(self.description)) + self.description
        if self.age_ns:
            flags |= _AGE
            body += _number(self.age_ns // TICK)
        if self.sync:
            flags |= _SYNC
            body += self.sync.sequence.to_bytes(2, 'big')
            body += _number(self.sync.delay_ns // CLOCK_STEP)
        if self.quality:
            flags |= _QUALITY
            body += self.quality.encode()
        body += self.forecast
        return bytes([self.type << 4 | flags]) + _number(len(body)) + body


def read(data: bytes) -> list[Record]:
    packet, records = _Reader(data), []
    while packet.position < len(data):
        kind, flags = divmod(packet.whole(1), 16)
        body = _Reader(packet.take(packet.number()))
        tag = body.whole(2)
        if kind == FORECAST_RECORD:
            description = body.take(body.number()) if flags & _DESCRIPTION else b''
            age_ns = body.number() * TICK if flags & _AGE else 0
            sync = Sync(body.whole(2), body.number() * CLOCK_STEP) if flags & _SYNC else None
            quality = Quality.decode(body.take(QUALITY_SIZE)) if flags & _QUALITY else None
            records.append(Record(tag, body.rest(), description, age_ns, sync, quality))
        else:
            records.append(Record(tag, body.rest(), type=kind))
        if len(records) > MAX_RECORDS:
            raise PacketError(f'a packet has more than {MAX_RECORDS} records', 'over a limit')
    return records


def _number(value: int) -> bytes:
    """Write LEB128: seven bits a byte from the lowest, with the top bit set if more follow."""
    value, data = min(value, (1 << 7 * _LONGEST_NUMBER) - 1), bytearray()
    while value > 0x7F:
        data.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*data, value])


class _Reader:
    __slots__ = ('_data', 'position')

    def __init__(self, data: bytes) -> None:
        self._data, self.position = data, 0

    def take(self, size: int) -> bytes:
        start, self.position = self.position, self.position + size
        if self.position > len(self._data):
            raise PacketError('a record is cut short')
        return self._data[start : self.position]

    def rest(self) -> bytes:
        return self._data[self.position :]

    def whole(self, size: int) -> int:
        return int.from_bytes(self.take(size), 'big')

    def number(self) -> int:
        value = 0
        for shift in range(0, 7 * _LONGEST_NUMBER, 7):
            (byte,) = self.take(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise PacketError('a record has a number out of range')
