"""The frames on the link. docs/wire-format.md has the bytes."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import MAX_STREAMS

VERSION = 1
SEQUENCES = 1 << 12
TAGS = 1 << 16
MAX_PAYLOAD = 0xFFFF
HISTORY = 16  # earlier packets that each piece of feedback reports on

FORECAST, RECORDS, FRAGMENT, ARRIVED, LOST, UNDESCRIBED = range(6)

HEADER = struct.Struct('>BH')
FRAGMENT_HEADER = struct.Struct('>HH')
RECORD_HEADER = struct.Struct('>HH')
FEEDBACK_SIZE = HEADER.size + 2
_DESCRIBED = 0x8000


class Frame(NamedTuple):
    kind: int
    sequence: int
    wants_feedback: bool
    payload: bytes


class Record(NamedTuple):
    """One stream's share of a packet. ``tag`` names the description that the forecast needs."""

    tag: int
    forecast: bytes
    description: bytes = b''

    @property
    def size(self) -> int:
        described = len(self.description) + 2 if self.description else 0
        return RECORD_HEADER.size + described + len(self.forecast)


def is_newer(one: int, other: int, modulus: int) -> bool:
    """Compare two counters that wrap round."""
    return 0 < (one - other) % modulus < modulus // 2


def write_frame(kind: int, sequence: int, wants_feedback: bool, payload: bytes) -> bytes:
    return HEADER.pack(VERSION, wants_feedback << 15 | kind << 12 | sequence) + payload


def read_frame(data: bytes) -> Frame:
    if data and data[0] != VERSION:
        raise PacketError(f'wire format version {data[0]} is unknown', 'unknown version')
    if not HEADER.size + 2 <= len(data) <= HEADER.size + MAX_PAYLOAD:
        raise PacketError(f'no packet is {len(data)} bytes long')
    word = data[1] << 8 | data[2]
    return Frame(word >> 12 & 7, word & 0xFFF, word > 0x7FFF, data[3:])


def write_packets(
    records: Sequence[Record], sequence: int, wants_feedback: bool, limit: int
) -> list[bytes]:
    """Return one packet with the records, or fragments of it if it is above ``limit`` bytes."""
    first = records[0]
    if len(records) == 1 and not first.description and HEADER.size + first.size <= limit:
        payload = first.tag.to_bytes(2, 'big') + first.forecast
        return [write_frame(FORECAST, sequence, wants_feedback, payload)]
    payload = b''.join(map(_write_record, records))
    if HEADER.size + len(payload) <= limit:
        return [write_frame(RECORDS, sequence, wants_feedback, payload)]
    room = limit - HEADER.size - FRAGMENT_HEADER.size
    pieces = [payload[start : start + room] for start in range(0, len(payload), room)]
    return [
        write_frame(FRAGMENT, sequence, wants_feedback, FRAGMENT_HEADER.pack(i, len(pieces)) + part)
        for i, part in enumerate(pieces)
    ]


def _write_record(record: Record) -> bytes:
    tag, forecast, description = record
    if not description:
        return RECORD_HEADER.pack(tag, len(forecast)) + forecast
    head = RECORD_HEADER.pack(tag, _DESCRIBED | len(forecast))
    return head + len(description).to_bytes(2, 'big') + description + forecast


def read_records(frame: Frame) -> list[Record]:
    data = frame.payload
    if frame.kind == FORECAST:
        return [Record(data[0] << 8 | data[1], data[2:])]
    records, position = [], 0
    while position + RECORD_HEADER.size <= len(data):
        tag, word = RECORD_HEADER.unpack_from(data, position)
        start = middle = position + RECORD_HEADER.size
        if word & _DESCRIBED:
            start += 2
            middle = start + int.from_bytes(data[start - 2 : start], 'big')
        position = middle + (word & ~_DESCRIBED)
        records.append(Record(tag, data[middle:position], data[start:middle]))
        if len(records) > MAX_STREAMS:
            raise PacketError(f'a packet has more than {MAX_STREAMS} records', 'over a limit')
    if position != len(data):
        raise PacketError('a packet does not end where its records do')
    return records


def write_feedback(kind: int, sequence: int, history: int) -> bytes:
    return write_frame(kind, sequence, False, history.to_bytes(2, 'big'))


def read_feedback(data: bytes) -> tuple[int, int, int]:
    """Return the kind, the packet it names, and a bit for each packet before that arrived."""
    frame = read_frame(data)
    if frame.kind not in (ARRIVED, LOST, UNDESCRIBED) or len(data) != FEEDBACK_SIZE:
        raise PacketError('this is not feedback')
    return frame.kind, frame.sequence, int.from_bytes(frame.payload, 'big')
