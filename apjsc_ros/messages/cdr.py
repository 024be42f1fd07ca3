"""Reading channels straight from a message's CDR bytes, which is far cheaper than decoding it."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.messages.flatten import stamp_of
from apjsc_ros.messages.types import declared_type
from apjsc_ros.messages.walk import (
    Leaf,
    element_paths,
    field_names,
    has_timestamp,
    is_message,
    walk,
)

LITTLE_ENDIAN = b'\x00\x01'
HEADER = 4  # bytes before the data, which alignment does not count
SIZES = {'double': 8, 'float': 4, 'boolean': 1, 'octet': 1}
SIZES |= {f'{sign}int{bits}': bits // 8 for sign in ('', 'u') for bits in (8, 16, 32, 64)}
RELEARN = 256  # messages between tries, on a topic whose bytes keep shifting

Reading = tuple[int | None, Layout, Sequence[float], Held]  # the stamp first


class RawReader:
    """Reads the serialised rclpy messages that differ from a decoded one only in their numbers."""

    def __init__(self) -> None:
        self._template: _Template | None = None
        self._last: tuple[Layout, Held] | None = None
        self._misses = 0

    def read(self, data: bytes) -> Reading | None:
        """Return the reading if that takes no decoding."""
        reading = self._template and self._template.read(data)
        if reading:
            self._misses = 0
        return reading or None

    def learn(self, data: bytes, message: Any, reading: Reading) -> None:
        """See a message that had to be decoded."""
        if (reading[1], reading[3]) != self._last:
            self._last, self._template, self._misses = (reading[1], reading[3]), None, 0
        self._misses += 1
        if self._misses % RELEARN == 2:
            self._template = _learn(data, message, reading)


class _Template:
    """One message's bytes, with holes where another may differ and still have the same layout."""

    def __init__(self, data: bytes, message: Any, layout: Layout, held: Held) -> None:
        self._layout, self._held, self._size = layout, held, len(data)
        self._microseconds = has_timestamp(message)
        stamp = 'timestamp' if self._microseconds else 'header.stamp'
        stamped = stamp_of(message) is not None
        wanted = {*layout.channels, stamp} if stamped else set(layout.channels)
        same, numbers, names, position = '<', '<', [], 0
        for start, code, name in _parts(message, layout):
            size, padding = struct.calcsize('<' + code), start - position
            same += f'{padding}x{code}' if name is None else f'{padding + size}x'
            numbers += f'{padding}x{code}' if name in wanted else f'{padding + size}x'
            if name in wanted:
                names += [name] * len(code)
            position = start + size
        if not 0 <= len(data) - position < 4:
            raise InputError('the message is not laid out as expected')
        self._same = struct.Struct(same).unpack_from
        self._numbers = struct.Struct(numbers).unpack_from
        self._expected = self._same(data)
        self._stamp = names.index(stamp) if stamped else None
        self._order = [names.index(channel) for channel in layout.channels]

    def read(self, data: bytes) -> Reading | None:
        if len(data) != self._size or self._same(data) != self._expected:
            return None
        numbers, at = self._numbers(data), self._stamp
        stamp_ns = None
        if at is not None:
            stamp_ns = (
                numbers[at] * 1000 if self._microseconds else numbers[at] * SECOND + numbers[at + 1]
            )
        return stamp_ns, self._layout, [numbers[index] for index in self._order], self._held


def _learn(data: bytes, message: Any, reading: Reading) -> _Template | None:
    """Return a template if it reads this message as decoding did, else None."""
    if not data.startswith(LITTLE_ENDIAN) or _has_empty_part(message):
        return None
    try:
        template = _Template(data, message, reading[1], reading[3])
    except (KeyError, ValueError, struct.error):  # a wide string, say, or too many fields
        return None
    return template if repr(template.read(data)) == repr(reading) else None  # NaN equals NaN


def _parts(message: Any, layout: Layout) -> Iterator[tuple[int, str, str | None]]:
    """Yield the offset, struct code and path of each part. The padding between is garbage.

    The path is None for a part that must not change, and '' for an integer that is not tracked.
    """
    position = 0

    def take(size: int, alignment: int) -> int:
        nonlocal position
        start = position + -position % alignment
        position = start + size
        return HEADER + start

    yield 0, '2s', None  # the encoding
    for leaf in walk(message):
        if leaf.kind == 'stamp':
            yield take(8, 4), 'iI', leaf.path
            continue
        if leaf.kind == 'microseconds':
            yield take(8, 8), 'Q', leaf.path
            continue
        declared = declared_type(leaf)
        assert declared is not None
        items = [leaf.value] if declared.fewest is None else leaf.value
        if declared.fewest == 0:
            yield take(4, 4), '4s', None
        if leaf.kind == 'messages' or not len(items):
            continue
        if declared.element.startswith('string'):
            for size in (4 + len(text.encode()) + 1 for text in items):
                yield take(size, 4), f'{size}s', None
            continue
        size = SIZES[declared.element]
        start = take(size * len(items), size)
        if leaf.kind in ('number', 'numbers'):
            for index, path in enumerate(_paths(leaf)):
                yield start + index * size, 'd' if size == 8 else 'f', path
        else:
            yield start, f'{size * len(items)}s', None if leaf.path in layout.held else ''


def _has_empty_part(value: Any) -> bool:
    """A message with no fields takes a byte that no leaf accounts for."""
    if isinstance(value, list):
        return any(map(_has_empty_part, value))
    names = field_names(value) if is_message(value) else None
    return names == [] or any(_has_empty_part(getattr(value, name)) for name in names or ())


def _paths(leaf: Leaf) -> list[str]:
    return [leaf.path] if leaf.kind == 'number' else element_paths(leaf)
