"""Finding the leaves of a message, and naming them.

A path is written as in code, ``pose.position.x`` or ``data[2]``. In a message with a list of
names, such as JointState, the numbers are keyed by those: ``position[elbow]``.
"""

import array
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from apjsc_ros.core.errors import InputError

MAX_ARRAY = 4096  # elements; a longer array is an image or a cloud, not a state
MAX_LEAVES = 20_000
MICROSECOND_STAMPS = ('timestamp', 'timestamp_sample')  # as PX4 has them, with no header
NAME_FIELDS = ('name', 'joint_names')

Steps = tuple[str | int, ...]
Kind = Literal['number', 'numbers', 'discrete', 'discretes', 'stamp', 'microseconds', 'messages']


class Leaf(NamedTuple):
    """A field that is a value, an array of values, or a header's stamp.

    An array of messages is one too, for the sake of its length, and is followed by their leaves.
    An empty array that does not say what it would hold counts as one of numbers.
    """

    path: str
    steps: Steps
    kind: Kind
    owner: Any
    value: Any


def field_names(message: Any) -> list[str]:
    if dataclasses.is_dataclass(message):
        names = [f.name for f in dataclasses.fields(message) if f.default is dataclasses.MISSING]
        # rosbags lists constants too, which have a default. ROS 1 headers have a counter.
        skipped = ('__msgtype__', 'seq') if is_a(message, 'Header') else ('__msgtype__',)
        return [name for name in names if name not in skipped]
    return list(message.get_fields_and_field_types())


def is_a(message: Any, name: str) -> bool:
    return type(message).__name__.rpartition('__')[2] == name


def is_message(value: Any) -> bool:
    return hasattr(value, 'get_fields_and_field_types') or dataclasses.is_dataclass(value)


def is_quaternion(message: Any) -> bool:
    return is_a(message, 'Quaternion') and sorted(field_names(message)) == ['w', 'x', 'y', 'z']


def has_timestamp(message: Any) -> bool:
    """Say whether a message is stamped in microseconds. Unix nanoseconds would be larger."""
    stamp = getattr(message, 'timestamp', None)
    if type(stamp) is not int or not 0 <= stamp < 10**17 or hasattr(message, 'header'):
        return False
    types = getattr(message, 'get_fields_and_field_types', None)
    return types is None or bool(types()['timestamp'] == 'uint64')


def is_quaternion_array(leaf: Leaf) -> bool:
    """Say whether an array is named as PX4 names its quaternions: ``q``, ``q_d``, ``delta_q``."""
    return leaf.kind == 'numbers' and len(leaf.value) == 4 and 'q' in str(leaf.steps[-1]).split('_')


def follow(message: Any, steps: Steps) -> Any:
    for step in steps:
        message = message[step] if isinstance(step, int) else getattr(message, step)
    return message


def names_of(owner: Any) -> list[str]:
    """Return the distinct strings that name the elements of ``owner``'s arrays, if it has any."""
    for field in NAME_FIELDS:
        names = getattr(owner, field, None)
        if isinstance(names, list) and all(isinstance(name, str) for name in names):
            return names if len(set(names)) == len(names) else []
    return []


def element_paths(leaf: Leaf) -> list[str]:
    names = names_of(leaf.owner)
    keys = names if len(names) == len(leaf.value) else range(len(leaf.value))
    return [f'{leaf.path}[{key}]' for key in keys]


def walk(message: Any, skip: Callable[[str], bool] = lambda path: False) -> list[Leaf]:
    leaves = []
    for leaf in _walk(message, '', (), skip):
        leaves.append(leaf)
        if len(leaves) > MAX_LEAVES:
            raise InputError(f'the message has more than the limit of {MAX_LEAVES} fields')
    return leaves


def _walk(owner: Any, prefix: str, steps: Steps, skip: Callable[[str], bool]) -> Iterator[Leaf]:
    for name in field_names(owner):
        path, here, value = prefix + name, (*steps, name), getattr(owner, name)
        if name == 'stamp' and is_a(value, 'Time'):
            yield Leaf(path, here, 'stamp', owner, value)
        elif not prefix and name in MICROSECOND_STAMPS and has_timestamp(owner):
            yield Leaf(path, here, 'microseconds', owner, value)
        elif skip(path) and name not in NAME_FIELDS:
            continue
        elif is_message(value):
            yield from _walk(value, path + '.', here, skip)
        elif isinstance(value, float):
            yield Leaf(path, here, 'number', owner, value)
        elif isinstance(value, bytes | str) or not hasattr(value, '__len__'):
            yield Leaf(path, here, 'discrete', owner, value)
        else:
            kind = _array_kind(value)
            yield Leaf(path, here, kind, owner, value)
            for index, element in enumerate(value if kind == 'messages' else ()):
                yield from _walk(element, f'{path}[{index}].', (*here, index), skip)


def _array_kind(items: Any) -> Kind:
    if code := getattr(items, 'typecode', None) or getattr(getattr(items, 'dtype', 0), 'char', ''):
        return 'numbers' if code in 'fd' else 'discretes'
    if not len(items) or isinstance(items[0], float):
        return 'numbers'
    return 'messages' if is_message(items[0]) else 'discretes'


def as_numbers(leaf: Leaf) -> Leaf:
    """Return a leaf of integers as one that is predicted. Any other stays as it is."""
    value = leaf.value[0] if leaf.kind == 'discretes' and len(leaf.value) else leaf.value
    if leaf.kind not in ('discrete', 'discretes') or not is_integer(value):
        return leaf
    return leaf._replace(kind='number' if leaf.kind == 'discrete' else 'numbers')


def is_integer(value: Any) -> bool:
    return hasattr(value, '__index__') and type(value).__name__ not in ('bool', 'bool_')


def like(old: Any, items: list[Any]) -> Any:
    """Return ``items`` in the same kind of container as ``old``."""
    if isinstance(old, list):
        return items
    if isinstance(old, array.array):
        return array.array(old.typecode, items)
    import numpy  # loaded already, as ``old`` is one of its arrays

    return numpy.array(items, dtype=old.dtype)
