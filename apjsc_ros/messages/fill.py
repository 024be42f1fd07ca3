"""From channels and held values back to a message."""

import math
from collections.abc import Sequence
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.messages.types import Declared, declared_type, load_type
from apjsc_ros.messages.walk import (
    MAX_ARRAY,
    NAME_FIELDS,
    Leaf,
    as_numbers,
    element_paths,
    is_message,
    like,
    walk,
)

LARGEST_FLOAT32 = 3.402823466e38


def shaped_message(layout: Layout) -> Any:
    """Return a new rclpy message of the layout's type, with arrays as long as the layout says."""
    lengths = dict(layout.lengths)
    if not all(0 <= length <= MAX_ARRAY for length in lengths.values()) or (
        sum(lengths.values()) > 2 * MAX_ARRAY
    ):
        raise InputError(f'its arrays are longer than the limit of {MAX_ARRAY}')
    message = load_type(layout.type)()
    _resize(message, '', lengths)
    return message


def _resize(owner: Any, prefix: str, lengths: dict[str, int]) -> None:
    for name, text in owner.get_fields_and_field_types().items():
        path, declared = prefix + name, Declared.parse(text)
        if is_message(value := getattr(owner, name)):
            _resize(value, path + '.', lengths)
        elif path in lengths:
            length, nested = lengths[path], '/' in declared.element
            if not declared.takes_length(length) or not (
                nested or declared.element in ('float', 'double') or declared.limits
            ):
                raise InputError(f'{path}, a {text}, cannot have {length} elements')
            make = load_type(declared.element) if nested else int if declared.limits else float
            setattr(owner, name, like(value, [make() for _ in range(length)]))
            for index, element in enumerate(getattr(owner, name) if nested else ()):
                _resize(element, f'{path}[{index}].', lengths)
        elif declared.fewest == 0:  # the type may give it elements by default
            setattr(owner, name, like(value, []))


class Filler:
    """Writes estimates into one message of the layout's shape, over and over.

    What the layout does not track is blanked first: numbers to NaN, the rest to zero or empty.
    """

    def __init__(self, layout: Layout, message: Any) -> None:
        self.layout = layout
        self._message = message
        self._held: Held | None = None
        self._stamps: list[Any] = []
        self._fields: list[tuple[Any, str, int]] = []
        self._elements: list[tuple[Any, int, int]] = []
        self._narrow: list[int] = []  # the channels that go into a float32
        self._integers: list[tuple[int, int, int]] = []  # channel, least and most
        self._microseconds: list[str] = []

    def fill(self, stamp_ns: int, values: Sequence[float], held: Held) -> Any:
        if held != self._held:
            self._bind(held)
        if self._narrow or self._integers:
            values = list(values)
            for channel, least, most in self._integers:
                value = values[channel]
                values[channel] = min(max(round(value), least), most) if math.isfinite(value) else 0
            for channel in self._narrow:
                if abs(values[channel]) > LARGEST_FLOAT32:
                    values[channel] *= math.inf
        for owner, name, channel in self._fields:
            setattr(owner, name, values[channel])
        for elements, index, channel in self._elements:
            elements[index] = values[channel]
        for stamp in self._stamps:
            stamp.sec, stamp.nanosec = divmod(stamp_ns, SECOND)
        for name in self._microseconds:
            setattr(self._message, name, stamp_ns // 1000)
        return self._message

    def _bind(self, held: Held) -> None:
        """Write the held values, then find each channel, whose place may depend on those."""
        self._held = None
        discretes = dict(zip(self.layout.held, held))
        counted = {
            name.rpartition('[')[0] if name.endswith(']') else name for name in self.layout.channels
        }
        leaves = [
            as_numbers(leaf) if leaf.path in counted else leaf for leaf in walk(self._message)
        ]
        for leaf in leaves:
            if leaf.path in discretes:
                _set_discrete(leaf, discretes.pop(leaf.path))
            elif leaf.kind == 'discrete':
                _set(leaf, b'\0' if isinstance(leaf.value, bytes) else type(leaf.value)())
            elif leaf.kind == 'discretes' and leaf.steps[-1] not in NAME_FIELDS:
                _blank_discretes(leaf)

        channels = {name: channel for channel, name in enumerate(self.layout.channels)}
        self._stamps, self._fields, self._elements, self._narrow = [], [], [], []
        self._integers, self._microseconds = [], []
        for leaf in walk(self._message):
            if leaf.kind == 'stamp':
                self._stamps.append(leaf.value)
            elif leaf.kind == 'microseconds':
                self._microseconds.append(leaf.path)
            elif leaf.path in counted and (numbers := as_numbers(leaf)) is not leaf:
                least, most = _limits(leaf)
                self._integers += [
                    (c, least, most) for c in self._bind_numbers(numbers, channels, 0)
                ]
            elif leaf.kind in ('number', 'numbers'):
                found = self._bind_numbers(leaf, channels, math.nan)
                if (declared := declared_type(leaf)) and declared.element == 'float':
                    self._narrow += found
        if missing := [*discretes, *channels]:
            raise InputError(f'{self.layout.type} has no field {missing[0]!r} here')
        self._held = held

    def _bind_numbers(self, leaf: Leaf, channels: dict[str, int], blank: float) -> list[int]:
        if leaf.kind == 'number':
            _set(leaf, blank)
            if leaf.path not in channels:
                return []
            self._fields.append((leaf.owner, str(leaf.steps[-1]), channels[leaf.path]))
            return [channels.pop(leaf.path)]
        if not len(leaf.value):
            return []
        elements = _set(leaf, like(leaf.value, [blank] * len(leaf.value)))
        places = [(i, channels.pop(p)) for i, p in enumerate(element_paths(leaf)) if p in channels]
        self._elements += [(elements, index, channel) for index, channel in places]
        return [channel for _, channel in places]


def _limits(leaf: Leaf) -> tuple[int, int]:
    """Return the range of a field of integers. A scalar of rosbags does not say."""
    if (declared := declared_type(leaf)) and declared.limits:
        return declared.limits
    if (dtype := getattr(leaf.value, 'dtype', None)) is not None:
        return Declared(dtype.name).limits or (0, 0)
    return -(2**63), 2**64 - 1


def _set(leaf: Leaf, value: Any) -> Any:
    name = str(leaf.steps[-1])
    setattr(leaf.owner, name, value)
    return getattr(leaf.owner, name)


def _set_discrete(leaf: Leaf, value: Any) -> None:
    declared = declared_type(leaf)
    if declared and not declared.takes(value):
        raise InputError(f'{leaf.path}, a {declared.element}, cannot take {value!r:.40}')
    items = list(value) if isinstance(value, tuple) else [value]
    if declared and declared.element == 'octet':
        items = [bytes([item]) for item in items]
    _set(leaf, like(leaf.value, items) if isinstance(value, tuple) else items[0])


def _blank_discretes(leaf: Leaf) -> None:
    if not isinstance(leaf.value, list):
        _set(leaf, like(leaf.value, [0] * len(leaf.value)))
    elif not isinstance(leaf.value[0], bytes):
        _set(leaf, [type(item)() for item in leaf.value])
