"""The frames on the link. docs/wire-format.md has the bytes."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire import old_records, records
from apjsc_ros.core.wire.numbers import Reader, number
from apjsc_ros.core.wire.records import Record

VERSION = 3  # what a sender writes
FROM_BASE = 0x40  # in the version's byte
SEQUENCES = 1 << 12
CONNECTIONS = 1 << 16
UNNAMED = CONNECTIONS  # the connection of every packet in versions 1 and 2
MAX_PAYLOAD = 0xFFFF

FORECAST, RECORDS, FRAGMENT, ARRIVED, LOST, NOTES = range(6)

HEADER = struct.Struct('>BHH')
_OLD_HEADER = struct.Struct('>BH')
_READERS = {1: old_records.read_v1, 2: old_records.read_v2, 3: records.read}


class Frame(NamedTuple):
    """``connection`` tells apart the senders, and the starts of one, that share an address."""

    kind: int
    sequence: int
    wants_feedback: bool
    payload: bytes
    connection: int = 0
    from_base: bool = False
    version: int = VERSION

    @property
    def is_feedback(self) -> bool:
        return self.kind >= ARRIVED

    def encode(self) -> bytes:
        word = self.wants_feedback << 15 | self.kind << 12 | self.sequence
        if self.version < 3:
            return _OLD_HEADER.pack(self.version, word) + self.payload
        first = self.version | FROM_BASE * self.from_base
        return HEADER.pack(first, word, self.connection) + self.payload


def difference(one: int, other: int, modulus: int) -> int:
    """Return by how much a counter that wraps round is ahead of another. It may be negative."""
    return (one - other + modulus // 2) % modulus - modulus // 2


def is_newer(one: int, other: int, modulus: int) -> bool:
    return difference(one, other, modulus) > 0


def connection_of(data: bytes) -> int:
    """Return the connection that a frame names, without reading or checking the rest."""
    return data[3] << 8 | data[4] if len(data) >= HEADER.size and data[0] > 2 else UNNAMED


def data_sequence(data: bytes) -> int | None:
    """Likewise its sequence number, or None if it is feedback or too short for a frame."""
    is_data = len(data) >= HEADER.size and data[1] >> 4 & 7 < ARRIVED
    return (data[1] << 8 | data[2]) % SEQUENCES if is_data else None


def read_frame(data: bytes) -> Frame:
    if data and data[0] not in _READERS and data[0] != VERSION | FROM_BASE:
        raise PacketError(f'wire format version {data[0]} is unknown', 'unknown version')
    if not HEADER.size <= len(data) - (data[:1] > b'\2') <= HEADER.size + MAX_PAYLOAD:
        raise PacketError(f'no packet is {len(data)} bytes long')
    first, word, connection = HEADER.unpack_from(data)
    kind, sequence, wanted = word >> 12 & 7, word & 0xFFF, word > 0x7FFF
    if kind > NOTES:
        raise PacketError(f'no packet is of kind {kind}')
    if first < 3:
        payload = data[_OLD_HEADER.size :]
        return Frame(kind, sequence, wanted, payload, UNNAMED, kind >= ARRIVED, first)
    return Frame(kind, sequence, wanted, data[HEADER.size :], connection, first > FROM_BASE)


def write_packets(head: Frame, contents: Sequence[Record], limit: int) -> list[bytes]:
    """Return one packet with the records, or fragments of it if it is above ``limit`` bytes."""
    if len(contents) == 1 and (only := contents[0]).is_bare:
        kind, payload = FORECAST, number(only.tag) + only.body
    else:
        kind, payload = RECORDS, b''.join(map(Record.encode, contents))
    if HEADER.size + len(payload) <= limit:
        return [Frame(kind, head.sequence, head.wants_feedback, payload, *head[4:]).encode()]
    payload = b''.join(map(Record.encode, contents))
    room = limit - HEADER.size - 2 * len(number(len(payload) // (limit - HEADER.size - 4) + 1))
    parts = [payload[start : start + room] for start in range(0, len(payload), room)]
    return [
        head._replace(kind=FRAGMENT, payload=number(index) + number(len(parts)) + part).encode()
        for index, part in enumerate(parts)
    ]


def shares(contents: Sequence[Record], size: int) -> Sequence[float]:
    """Split a packet's bytes: each record bears its own, and an equal part of the rest."""
    if len(contents) < 2:
        return (size,)
    own = [len(record.body) + len(record.description) for record in contents]
    rest = (size - sum(own)) / len(own)
    return [each + rest for each in own]


def read_fragment(frame: Frame) -> tuple[int, int, bytes]:
    """Return its index, the count of fragments, and its bytes."""
    reader = Reader(frame.payload)
    if frame.version < 3:
        return reader.whole(2), reader.whole(2), reader.rest()
    return reader.number(), reader.number(), reader.rest()


def read_records(frame: Frame) -> list[Record]:
    if frame.kind != FORECAST:
        return _READERS[frame.version](frame.payload)
    reader = Reader(frame.payload)
    return [
        Record(reader.whole(2) if frame.version < 3 else records.read_tag(reader), reader.rest())
    ]
