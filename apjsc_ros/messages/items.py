"""Splitting the messages of a shared topic into items, each with a name of its own."""

import copy
import re
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.messages.walk import field_names, is_a, is_message, like, names_of

# The array of items in a message, and the fields that name one.
_ARRAYS = {
    'transforms': ('child_frame_id',),
    'status': ('name',),
    'markers': ('ns', 'id'),
}
MOST_ORDERS = 64  # lists of joint names whose parts are remembered


class Item(NamedTuple):
    """A message with one item in it.

    Attributes:
        array: The field that holds the item, if it is an element of one.
        stamped: The part of the message that has the item's stamp.
        place: Its index in that array.
    """

    name: str
    message: Any
    stamped: Any
    array: str = ''
    place: int = 0


class Splitter(Protocol):
    def split(self, message: Any) -> list[Item]: ...

    def forget(self, name: str) -> None:
        """Drop what is remembered of an item that has left."""


class Whole:
    """Each message is one item, named by its ``key`` fields if there are any."""

    def __init__(self, key: Sequence[str] = ()) -> None:
        self._key = key

    def split(self, message: Any) -> list[Item]:
        return [Item(_name(message, self._key) if self._key else '', message, message)]

    def forget(self, name: str) -> None:
        pass


class Elements(Whole):
    """Each element of an array is an item, as the transforms of a TFMessage are."""

    def __init__(self, array: str, key: Sequence[str]) -> None:
        super().__init__(key)
        self.array = array

    def split(self, message: Any) -> list[Item]:
        items = []
        for place, element in enumerate(getattr(message, self.array)):
            single = copy.copy(message)
            setattr(single, self.array, [element])
            stamped = element if hasattr(element, 'header') else message
            items.append(Item(_name(element, self._key), single, stamped, self.array, place))
        return items


class Joints:
    """Names that first came together are one item, which costs less than one for each.

    If they then part, each goes on as an item of its own. The first item has no name.
    """

    def __init__(self) -> None:
        self._items: dict[str, str] = {}  # by joint
        self._parts: dict[tuple[str, ...], dict[str, list[int]]] = {}
        self._started = False

    def split(self, message: Any) -> list[Item]:
        names = tuple(names_of(message))
        if (parts := self._parts.get(names)) is None:
            parts = self._partition(names)
        if len(parts) == 1:
            return [Item(next(iter(parts)), message, message)]
        return [Item(item, _subset(message, places), message) for item, places in parts.items()]

    def forget(self, name: str) -> None:
        self._items = {joint: item for joint, item in self._items.items() if item != name}
        self._parts.clear()

    def _partition(self, names: tuple[str, ...]) -> dict[str, list[int]]:
        items, present = self._items, set(names)
        touched = {items[name] for name in names if name in items}
        parted = {item for joint, item in items.items() if item in touched and joint not in present}
        if parted or len(self._parts) >= MOST_ORDERS:
            self._parts.clear()
        items.update({joint: joint for joint, item in items.items() if item in parted})
        if new := [name for name in names if name not in items]:
            item = new[0] if len(new) == 1 else f'{new[0]}+{len(new) - 1}'
            items.update(dict.fromkeys(new, item if self._started else ''))
            self._started = True
        parts = self._parts[names] = {} if names or self._started else {'': []}
        for place, name in enumerate(names):
            parts.setdefault(items[name], []).append(place)
        return parts


def splitter_for(message: Any, key: Sequence[str], fields: Sequence[str]) -> Splitter | None:
    """Return how to split a topic like this message, or None until one shows its elements."""
    if tuple(key) == ('none',):
        return Whole()
    names = field_names(message)
    if tuple(key) in ((), ('name',)) and isinstance(getattr(message, 'name', None), list):
        return Joints()
    arrays = [name for name in names if isinstance(getattr(message, name), list)]
    if key and all(_has(message, path) for path in key):
        return Whole(key)
    for array in arrays:
        elements = getattr(message, array)
        paths = [path.removeprefix(array + '.') for path in key] or _ARRAYS.get(array, ())
        # Fields that go by an element's place rely on the order, and ask for all in one signal.
        by_place = not key and any(re.match(rf'!?{array}\[\d+\]', entry) for entry in fields)
        alone = key or set(names) <= {array, 'header'}
        if paths and alone and not by_place:
            if not elements:
                return None
            if all(_has(elements[0], path) for path in paths):
                return Elements(array, paths)
    if key:
        raise InputError(
            f'key: no text or integer field matches {key[0]!r}; {suggest(key[0], names)}'
        )
    return Whole(_ARRAYS['markers'] if is_a(message, 'Marker') else ())


def _has(message: Any, path: str) -> bool:
    try:
        return is_message(message) and isinstance(attrgetter(path)(message), int | str)
    except AttributeError:
        return False


def _name(message: Any, key: Sequence[str]) -> str:
    return '/'.join([str(attrgetter(path)(message)) for path in key]) or '?'


def _subset(message: Any, places: list[int]) -> Any:
    part, count = copy.copy(message), len(message.name)
    for field in field_names(message):
        value = getattr(message, field)
        if not isinstance(value, str | bytes) and hasattr(value, '__len__') and len(value) == count:
            setattr(part, field, like(value, [value[place] for place in places]))
    return part
