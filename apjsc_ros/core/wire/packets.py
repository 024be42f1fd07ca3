"""The frames on the link. docs/wire-format.md has the bytes."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire import records, records_v1
from apjsc_ros.core.wire.records import Record

VERSION = 2  # what a sender writes
SEQUENCES = 1 << 12
TAGS = 1 << 16
MAX_PAYLOAD = 0xFFFF
HISTORY = 16  # earlier packets that each piece of feedback reports on
MOST_UNKNOWN = 8  # tags that feedback lists
CLOCK_STEP = records.CLOCK_STEP
CLOCK_RANGE = CLOCK_STEP << 24  # nine minutes, after which a time in feedback wraps round

FORECAST, RECORDS, FRAGMENT, ARRIVED, LOST, UNDESCRIBED = range(6)

HEADER = struct.Struct('>BH')
FRAGMENT_HEADER = struct.Struct('>HH')
_FEEDBACK_SIZES = {1: HEADER.size + 2, 2: HEADER.size + 5}
_READERS = {1: records_v1.read, 2: records.read}
FEEDBACK_SIZE = _FEEDBACK_SIZES[VERSION]


class Frame(NamedTuple):
    version: int
    kind: int
    sequence: int
    wants_feedback: bool
    payload: bytes


class Feedback(NamedTuple):
    """What became of one packet.

    Attributes:
        history: A bit for each packet before it that arrived.
        time_ns: When it was answered, on the far end's clock. Version 1 does not say.
        unknown: The tags that the far end lacks, or none if those are too many to list.
    """

    kind: int
    sequence: int
    history: int
    time_ns: int | None
    unknown: tuple[int, ...] = ()


def is_newer(one: int, other: int, modulus: int) -> bool:
    """Compare two counters that wrap round."""
    return 0 < (one - other) % modulus < modulus // 2


def write_frame(
    kind: int, sequence: int, wants_feedback: bool, payload: bytes, version: int = VERSION
) -> bytes:
    return HEADER.pack(version, wants_feedback << 15 | kind << 12 | sequence) + payload


def read_frame(data: bytes) -> Frame:
    if data and data[0] not in _READERS:
        raise PacketError(f'wire format version {data[0]} is unknown', 'unknown version')
    if not HEADER.size + 2 <= len(data) <= HEADER.size + MAX_PAYLOAD:
        raise PacketError(f'no packet is {len(data)} bytes long')
    word = data[1] << 8 | data[2]
    return Frame(data[0], word >> 12 & 7, word & 0xFFF, word > 0x7FFF, data[3:])


def write_packets(
    contents: Sequence[Record], sequence: int, wants_feedback: bool, limit: int
) -> list[bytes]:
    """Return one packet with the records, or fragments of it if it is above ``limit`` bytes."""
    first = contents[0]
    if len(contents) == 1 and first.is_bare and HEADER.size + 2 + len(first.body) <= limit:
        payload = first.tag.to_bytes(2, 'big') + first.body
        return [write_frame(FORECAST, sequence, wants_feedback, payload)]
    payload = b''.join(record.encode() for record in contents)
    if HEADER.size + len(payload) <= limit:
        return [write_frame(RECORDS, sequence, wants_feedback, payload)]
    room = limit - HEADER.size - FRAGMENT_HEADER.size
    pieces = [payload[start : start + room] for start in range(0, len(payload), room)]
    return [
        write_frame(FRAGMENT, sequence, wants_feedback, FRAGMENT_HEADER.pack(i, len(pieces)) + part)
        for i, part in enumerate(pieces)
    ]


def read_records(frame: Frame) -> list[Record]:
    data = frame.payload
    if frame.kind == FORECAST:
        return [Record(data[0] << 8 | data[1], data[2:])]
    return _READERS[frame.version](data)


def write_feedback(
    kind: int, answered: Frame, history: int, now_ns: int, unknown: Sequence[int] = ()
) -> bytes:
    """Answer a packet in its own version."""
    payload = history.to_bytes(2, 'big')
    if answered.version > 1:
        payload += (now_ns % CLOCK_RANGE // CLOCK_STEP).to_bytes(3, 'big')
        if len(unknown) <= MOST_UNKNOWN:
            payload += b''.join(tag.to_bytes(2, 'big') for tag in unknown)
    return write_frame(kind, answered.sequence, False, payload, answered.version)


def read_feedback(data: bytes) -> Feedback:
    frame = read_frame(data)
    size = _FEEDBACK_SIZES[frame.version]
    tags = data[size:] if frame.kind == UNDESCRIBED and frame.version > 1 else b''
    if not ARRIVED <= frame.kind <= UNDESCRIBED or len(data) != size + len(tags) // 2 * 2:
        raise PacketError('this is not feedback')
    history, time = int.from_bytes(frame.payload[:2], 'big'), data[HEADER.size + 2 : size]
    time_ns = int.from_bytes(time, 'big') * CLOCK_STEP + CLOCK_STEP // 2 if time else None
    unknown = struct.unpack(f'>{len(tags) // 2}H', tags)
    return Feedback(frame.kind, frame.sequence, history, time_ns, unknown)
