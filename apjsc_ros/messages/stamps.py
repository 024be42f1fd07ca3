"""Finding the stamps of a whole message, and moving them to another clock."""

import functools
import re
import struct
from collections.abc import Iterator
from typing import Any

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.cdr import HEADER, LITTLE_ENDIAN
from apjsc_ros.messages.types import load_type
from apjsc_ros.messages.walk import MICROSECOND_STAMPS, has_timestamp, is_a, is_message

LAST = 2**31 * SECOND  # the first time that a stamp cannot hold

_STAMP = struct.Struct('<iI')
_MESSAGE_TYPE = re.compile(r'\w+/\w+')


def move_stamps(message: Any, shift_ns: int) -> None:
    """Add to every stamp of an rclpy message, however deep.

    Zero means "now" or "never", and stays. So does a stamp that would leave the range of times,
    since it cannot have been on the clock of the others.
    """
    if not shift_ns:
        return
    for stamp in _stamps(message):
        if (time_ns := stamp.sec * SECOND + stamp.nanosec) and 0 < time_ns + shift_ns < LAST:
            stamp.sec, stamp.nanosec = divmod(time_ns + shift_ns, SECOND)
    for name in MICROSECOND_STAMPS if has_timestamp(message) else ():
        if (micros := getattr(message, name, 0)) and micros + shift_ns // 1000 > 0:
            setattr(message, name, micros + shift_ns // 1000)


def has_stamps(kind: Any) -> bool:
    return bool(_stamped_fields(kind)) or has_timestamp(kind())


def first_stamp(message: Any) -> int:
    """Return the first stamp that is not zero, in nanoseconds, or else 0."""
    if has_timestamp(message):
        return int(message.timestamp) * 1000
    return next(filter(None, (e.sec * SECOND + e.nanosec for e in _stamps(message))), 0)


def leading_stamp(kind: Any, data: bytes) -> int | None:
    """Return the stamp of a serialised message that starts with a header, with no decoding."""
    if _starts_with_header(kind) and data.startswith(LITTLE_ENDIAN) and len(data) >= HEADER + 8:
        seconds, nanoseconds = _STAMP.unpack_from(data, HEADER)
        return int(seconds * SECOND + nanoseconds)
    return None


def _stamps(message: Any) -> Iterator[Any]:
    kind: Any = type(message)
    for name in _stamped_fields(kind):
        value = getattr(message, name)
        if is_a(value, 'Time'):
            yield value
        else:
            for part in [value] if is_message(value) else value:
                yield from _stamps(part)


@functools.cache
def _stamped_fields(kind: Any) -> tuple[str, ...]:
    """Return the fields that are a stamp or may hold one, so that no cloud of points is walked."""
    names, blank = [], kind()
    for name, declared in kind.get_fields_and_field_types().items():
        if match := _MESSAGE_TYPE.search(declared):
            value = getattr(blank, name)
            part: Any = type(value) if is_message(value) else load_type(match[0])
            if (name == 'stamp' and is_a(value, 'Time')) or _stamped_fields(part):
                names.append(name)
    return tuple(names)


@functools.cache
def _starts_with_header(kind: Any) -> bool:
    return list(kind.get_fields_and_field_types().values())[:1] == ['std_msgs/Header']
