"""The record in which a robot invites commands. docs/wire-format.md has the bytes."""

import re
import struct
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.description import MAX_NAME
from apjsc_ros.core.wire.numbers import Reader, number
from apjsc_ros.core.wire.records import HELLO, Record

MILLISECOND = 1_000_000
CLOCK_RANGE = 1 << 32  # milliseconds; 49 days

_HEAD = struct.Struct('>II')
_NAMESPACE = re.compile(rb'(/[A-Za-z_][A-Za-z0-9_]*)*')


def deadline_clock(now_ns: int, session: int) -> int:
    """Return milliseconds from a random start, so that a deadline means nothing to another."""
    return (now_ns // MILLISECOND + session) % CLOCK_RANGE


class Hello(NamedTuple):
    """Who the robot is, the time on its ``deadline_clock``, and the limits that the base has.

    Attributes:
        rate: The bytes a second that commands and their answers may take, or 0 for any.
        header_bytes, answer_header_bytes: What the transport adds to a command, and to its answer.
    """

    session: int
    clock: int
    rate: int
    mtu: int
    header_bytes: int
    answer_header_bytes: int
    namespace: str

    def record(self) -> Record:
        body = _HEAD.pack(*self[:2]) + b''.join(map(number, self[2:6])) + self.namespace.encode()
        return Record(0, body, type=HELLO)

    @classmethod
    def read(cls, record: Record) -> 'Hello':
        reader = Reader(record.body)
        session, clock = _HEAD.unpack(reader.take(_HEAD.size))
        rate, mtu, headers, answer_headers = (reader.number() for _ in range(4))
        if len(namespace := reader.rest()) > MAX_NAME or not _NAMESPACE.fullmatch(namespace):
            raise PacketError(f'{namespace!r:.80} is not a namespace')
        return cls(session, clock, rate, mtu, headers, answer_headers, namespace.decode())
