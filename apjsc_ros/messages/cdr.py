"""Reading channels straight from a message's CDR bytes, which is far cheaper than decoding it."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.messages.items import Item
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
TRAILING = 64  # bytes; Fast DDS leaves room at the end for the alignment of empty arrays
RELEARN = 256  # messages between tries, on a topic whose bytes keep shifting

Reading = tuple[int | None, Layout, Sequence[float], Held]  # the stamp first


class RawReader:
    """Reads the serialised rclpy messages that differ from a decoded one only in their numbers."""

    def __init__(self) -> None:
        self._template: _Template | None = None
        self._last: list[tuple[Layout, Held]] = []
        self._misses = 0

    def read(self, data: bytes) -> list[tuple[str, Reading]] | None:
        """Return each item's name and reading, if that takes no decoding."""
        readings = self._template and self._template.read(data)
        if readings:
            self._misses = 0
        return readings or None

    def learn(self, data: bytes, message: Any, readings: list[tuple[Item, Reading]]) -> None:
        """See a message that had to be decoded."""
        if (states := [(each[1], each[3]) for _, each in readings]) != self._last:
            self._last, self._template, self._misses = states, None, 0
        self._misses += 1
        if self._misses % RELEARN == 2:
            self._template = _learn(data, message, readings)


class _Template:
    """One message's bytes, with holes where another may differ and still have the same items."""

    def __init__(self, data: bytes, message: Any, readings: list[tuple[Item, Reading]]) -> None:
        self._size = len(data)
        paths = [_paths_of(item, reading, message) for item, reading in readings]
        wanted = {path for stamp, channels in paths for path in (stamp, *channels) if path}
        # In a message that is split, any integer may be what names an item.
        held = readings[0][1][1].held if readings[0][0].message is message else None
        same, numbers, position, count = '<', '<', 0, 0
        places: dict[str | None, int] = {}
        for start, code, name in parts_of(message, held):
            size, padding = struct.calcsize('<' + code), start - position
            same += f'{padding}x{code}' if name is None else f'{padding + size}x'
            numbers += f'{padding}x{code}' if name in wanted else f'{padding + size}x'
            if name in wanted:
                places[name], count = count, count + len(code)
            position = start + size
        if not 0 <= len(data) - position < TRAILING:
            raise InputError('the message is not laid out as expected')
        self._same = struct.Struct(same).unpack_from
        self._numbers = struct.Struct(numbers).unpack_from
        self._expected = self._same(data)
        self._microseconds = has_timestamp(message)
        self._items = [
            (
                item.name,
                places[stamp] if stamp else None,
                layout,
                [places[c] for c in channels],
                own,
            )
            for (item, (_, layout, _, own)), (stamp, channels) in zip(readings, paths)
        ]

    def read(self, data: bytes) -> list[tuple[str, Reading]] | None:
        if len(data) != self._size or self._same(data) != self._expected:
            return None
        numbers = self._numbers(data)
        readings: list[tuple[str, Reading]] = []
        for name, at, layout, order, held in self._items:
            if at is None:
                stamp_ns = None
            elif self._microseconds:
                stamp_ns = numbers[at] * 1000
            else:
                stamp_ns = numbers[at] * SECOND + numbers[at + 1]
            readings.append((name, (stamp_ns, layout, [numbers[index] for index in order], held)))
        return readings


def _paths_of(item: Item, reading: Reading, message: Any) -> tuple[str, list[str]]:
    """Return the paths in the whole message of an item's stamp, if it has one, and its channels."""
    named, placed = f'{item.array}[{item.name}].', f'{item.array}[{item.place}].'
    stamp = 'timestamp' if has_timestamp(item.stamped) else 'header.stamp'
    channels = [
        placed + path.removeprefix(named) if item.array and path.startswith(named) else path
        for path in reading[1].channels
    ]
    if reading[0] is None:
        return '', channels
    return stamp if item.stamped is message else placed + stamp, channels


def _learn(data: bytes, message: Any, readings: list[tuple[Item, Reading]]) -> _Template | None:
    """Return a template if it reads this message as decoding did, else None."""
    if not is_plain(data, message):
        return None
    try:
        template = _Template(data, message, readings)
    except (KeyError, ValueError, struct.error):  # a wide string, say, or too many fields
        return None
    decoded = [(item.name, reading) for item, reading in readings]
    return template if repr(template.read(data)) == repr(decoded) else None  # NaN equals NaN


def surely_differ(data: bytes, other: bytes) -> bool:
    """Compare two messages by every eighth byte, which no alignment can make padding."""
    part = slice(HEADER, -TRAILING, 8)
    return len(data) != len(other) or data[part] != other[part]


def is_plain(data: bytes, message: Any) -> bool:
    """Say whether ``parts_of`` can tell where this message's parts are in its bytes."""
    return data.startswith(LITTLE_ENDIAN) and not _has_empty_part(message)


def parts_of(message: Any, held: Sequence[str] | None) -> Iterator[tuple[int, str, str | None]]:
    """Yield the offset, struct code and path of each part. The padding between is garbage.

    The path is None for a part that must not change, and '' for an integer that is not ``held``.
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
            yield start, f'{size * len(items)}s', None if held is None or leaf.path in held else ''


def _has_empty_part(value: Any) -> bool:
    """A message with no fields takes a byte that no leaf accounts for."""
    if isinstance(value, list):
        return any(map(_has_empty_part, value))
    names = field_names(value) if is_message(value) else None
    return names == [] or any(_has_empty_part(getattr(value, name)) for name in names or ())


def _paths(leaf: Leaf) -> list[str]:
    return [leaf.path] if leaf.kind == 'number' else element_paths(leaf)
