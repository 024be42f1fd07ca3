"""The records of wire format version 1, which every release reads."""

import struct

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.records import Record

MAX_RECORDS = 64
_HEADER = struct.Struct('>HH')
_DESCRIBED = 0x8000


def read(data: bytes) -> list[Record]:
    records, position = [], 0
    while position + _HEADER.size <= len(data):
        tag, word = _HEADER.unpack_from(data, position)
        start = middle = position + _HEADER.size
        if word & _DESCRIBED:
            start += 2
            middle = start + int.from_bytes(data[start - 2 : start], 'big')
        position = middle + (word & ~_DESCRIBED)
        records.append(Record(tag, data[middle:position], data[start:middle]))
        if len(records) > MAX_RECORDS:
            raise PacketError(f'a packet has more than {MAX_RECORDS} records', 'over a limit')
    if position != len(data):
        raise PacketError('a packet does not end where its records do')
    return records
