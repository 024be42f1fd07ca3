"""The records of wire format versions 1 and 2, which every release reads."""

import struct

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.numbers import Reader
from apjsc_ros.core.wire.records import MAX_RECORDS, Record, check_count, read_parts

MAX_RECORDS_V1 = 64
_HEADER = struct.Struct('>HH')
_DESCRIBED = 0x8000


def read_v1(data: bytes) -> list[Record]:
    records, position = [], 0
    while position + _HEADER.size <= len(data):
        tag, word = _HEADER.unpack_from(data, position)
        start = middle = position + _HEADER.size
        if word & _DESCRIBED:
            start += 2
            middle = start + int.from_bytes(data[start - 2 : start], 'big')
        position = middle + (word & ~_DESCRIBED)
        records.append(Record(tag, data[middle:position], data[start:middle]))
        check_count(records, MAX_RECORDS_V1)
    if position != len(data):
        raise PacketError('a packet does not end where its records do')
    return records


def read_v2(data: bytes) -> list[Record]:
    packet, records = Reader(data), []
    while not packet.done:
        flags = packet.whole(1)
        body = Reader(packet.take(packet.number()))
        records.append(read_parts(flags, body.whole(2), body))
        check_count(records, MAX_RECORDS)
    return records
