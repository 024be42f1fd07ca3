"""The messages of the two flows that carry calls. docs/wire-format.md has the bytes."""

from enum import IntEnum
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.numbers import Reader

TOPIC, SERVICE, ACTION, REPLY = 'topic', 'request', 'action', 'reply'  # the roles of an Order
ID_SIZE = 8  # bytes; ids start at random, so that no two starts of the base share one


class Part(IntEnum):
    CALL = 0  # of a service, or of the one that takes an action's goals
    CANCEL = 1
    RESULT = 2
    FAILED = 3  # the call gets no response, and the data says why
    FEEDBACK = 4
    STATUS = 5
    READY = 6  # the robot has a server, of the type in the flow's description
    ABSENT = 7


class Letter(NamedTuple):
    """A request, or what comes back. ``data`` is CDR. Parts up to FAILED name their ``call``."""

    part: Part
    call: int = 0
    data: bytes = b''

    def encode(self) -> bytes:
        call = self.call.to_bytes(ID_SIZE, 'big') if self.part <= Part.FAILED else b''
        return bytes([self.part]) + call + self.data

    @classmethod
    def decode(cls, data: bytes) -> 'Letter':
        reader = Reader(data)
        if (part := reader.whole(1)) > max(Part):
            raise PacketError(f'a call has the unknown part {part}')
        return cls(Part(part), reader.whole(ID_SIZE) if part <= Part.FAILED else 0, reader.rest())


def reply_stream(name: str) -> str:
    """Return the name of the flow that answers ``name``. No topic can have it."""
    return name + '?'
