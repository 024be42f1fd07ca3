"""What an answer says of the streams in a packet. docs/wire-format.md has the bytes."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.numbers import Reader, number

MOST_NOTES = 16  # in one answer; a packet seldom has more streams in trouble
_KIND_BITS = 3


class Kind(IntEnum):
    UNKNOWN = 0  # the far end lacks the tag's description
    ALL_UNKNOWN = 1  # and maybe that of any other tag, since there was no room to say
    REFUSED = 2  # the value is a Refusal
    TAKEN = 3  # it has passed on the message, or in an ordered flow all before the value
    MISSED = 4  # how many messages of an ordered flow it could not pass on


class Note(NamedTuple):
    tag: int
    kind: int
    value: int = 0

    @property
    def is_urgent(self) -> bool:
        """Whether it is worth an answer that was not asked for."""
        return self.kind <= Kind.REFUSED


def write_notes(notes: Sequence[Note]) -> bytes:
    if len(notes) > MOST_NOTES:
        others = [note for note in notes if note.kind != Kind.UNKNOWN]
        is_short = len(others) < len(notes)
        notes = others[: MOST_NOTES - is_short] + [Note(0, Kind.ALL_UNKNOWN)] * is_short
    return number(len(notes)) + b''.join(
        number(tag << _KIND_BITS | kind) + (number(value) if kind >= Kind.REFUSED else b'')
        for tag, kind, value in notes
    )


def read_notes(reader: Reader) -> list[Note]:
    if (count := reader.number()) > MOST_NOTES:
        raise PacketError('feedback has too many notes')
    notes = []
    for _ in range(count):
        tag, kind = divmod(reader.number(), 1 << _KIND_BITS)
        notes.append(Note(tag, kind, reader.number() if kind >= Kind.REFUSED else 0))
    return notes
