"""A message of ``delivery: latest``, and the pieces that it travels in."""

import zlib
from typing import NamedTuple

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.numbers import Reader, number
from apjsc_ros.core.wire.records import PIECE, Record

MAX_MESSAGE = 1 << 22  # bytes as CDR
MAX_COMPRESSED = 1 << 20
PIECE_OVERHEAD = 14  # bytes, at most


class Piece(NamedTuple):
    """The stretch from ``start`` to ``end`` of ``total``: in bytes, or in pieces if counted.

    ``age_ns`` is the time from the description's epoch until this piece left.
    """

    tag: int
    start: int
    end: int
    total: int
    age_ns: int
    data: bytes

    def record(self) -> Record:
        head = number(self.start) + number(self.total) + number(self.age_ns // TICK)
        return Record(self.tag, head + self.data, type=PIECE)

    @classmethod
    def read(cls, record: Record) -> 'Piece':
        reader = Reader(record.body)
        start, total, age = reader.number(), reader.number(), reader.number()
        data = reader.rest()
        end, unit = (start + len(data), 1) if record.type == PIECE else (start + 1, len(data))
        if not (data and end <= total <= 2 * MAX_COMPRESSED // unit):
            raise PacketError(f'no message has a piece at {start} of {total} of this size')
        return cls(record.tag, start, end, total, age * TICK, data)


def write_message(description: Description, payload: bytes) -> bytes:
    compressor = zlib.compressobj(wbits=-15)
    packed = (
        b'' if len(payload) > MAX_MESSAGE else compressor.compress(payload) + compressor.flush()
    )
    if len(payload) > MAX_MESSAGE or len(packed) > MAX_COMPRESSED:
        raise InputError(
            f'a message of {len(payload)} bytes is over the limit of {MAX_MESSAGE}, '
            f'or of {MAX_COMPRESSED} compressed'
        )
    head = description.encode()
    return number(len(head)) + head + packed


def read_message(data: bytes) -> tuple[Description, bytes]:
    reader, inflater = Reader(data), zlib.decompressobj(wbits=-15)
    description = Description.decode(reader.take(reader.number()))
    try:
        payload = inflater.decompress(reader.rest(), MAX_MESSAGE + 1)
    except zlib.error as error:
        raise PacketError(f'a message cannot be read: {error}') from None
    if (
        not inflater.eof
        or len(payload) > MAX_MESSAGE
        or not (description.latest and description.rests)
    ):
        raise PacketError('a message has the wrong length or description')
    return description, payload
