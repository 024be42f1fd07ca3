"""rclpy's generated message classes: loading one safely, and what its fields can take."""

import functools
import importlib
import importlib.util
import re
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.messages.walk import Leaf

HASHES = 9999  # four digits, since each message under latest carries one

_GENERATED = b'# generated from rosidl_generator_py'
_PACKAGE, _NAME = '([a-z][a-z0-9_]{0,99})', '([A-Z][A-Za-z0-9]{0,99})'
_MESSAGE = re.compile(f'{_PACKAGE}/(?:msg/)?{_NAME}()')
_ACTION_PART = re.compile(f'{_PACKAGE}/action/{_NAME}(_FeedbackMessage|_Feedback|_Goal|_Result)')
_INTERFACE = re.compile(f'{_PACKAGE}/(srv|action)/{_NAME}')
_SEQUENCE = re.compile(r'sequence<(.+?)(?:, (\d+))?>')
_ARRAY = re.compile(r'(.+)\[(\d+)\]')
_INTEGER = re.compile(r'(u?)int(\d+)')
_STRING = re.compile(r'w?string(?:<(\d+)>)?')


def load_type(name: str) -> Any:
    """Return the class of a type such as ``sensor_msgs/msg/Imu``, or of an action's feedback."""
    match = _MESSAGE.fullmatch(name) or _ACTION_PART.fullmatch(name)
    if match is None:
        raise InputError(f'{name!r} is not a message type such as sensor_msgs/msg/Imu')
    package, message, part = match.groups()
    found = _generated(package, 'action' if part else 'msg', message, part)
    if not hasattr(found, 'get_fields_and_field_types'):
        raise InputError(f'the message type {name} is not installed here')
    return found


def load_interface(name: str, kind: str) -> Any:
    """Return the class of a service or an action, for the ``kind`` 'srv' or 'action'."""
    match = _INTERFACE.fullmatch(name)
    if match is None or match[2] != kind:
        raise InputError(f'{name!r:.80} is not a type such as package/{kind}/Name')
    if (found := _generated(*match.groups())) is None:
        raise InputError(f'the type {name} is not installed here')
    return found


def _generated(package: str, kind: str, message: str, part: str = '') -> Any:
    """Return a generated class, or None.

    The name may come from the link, so nothing is imported until the package is seen, on disk,
    to be a generated one that has this message.
    """
    module = re.sub(r'(?<=[a-z0-9])(?=[A-Z])|(?<=.)(?=[A-Z][a-z])', '_', message).lower()
    try:
        spec = importlib.util.find_spec(package)  # for a top-level name this runs no code
    except ValueError:
        spec = None
    for folder in map(Path, (spec and spec.submodule_search_locations) or ()):
        source = folder / kind / f'_{module}.py'
        if source.is_file() and source.read_bytes().startswith(_GENERATED):
            home = importlib.import_module(f'{package}.{kind}._{module}')
            return getattr(home, message + part, None)
    return None


def type_name_of(kind: Any) -> str:
    """Return the name by which the ROS graph knows a generated class."""
    return '/'.join([*kind.__module__.split('.')[:2], kind.__name__])


@functools.cache
def type_hash(kind: Any) -> int:
    """Return a number from 1 to ``HASHES`` for a type's fields, however deep.

    Bytes of another version of a type may well decode, into values that nobody sent.
    """
    parts = []
    for name, text in kind.get_fields_and_field_types().items():
        element = Declared.parse(text).element
        inner: Any = None
        if element == text and '/' in text:  # the part of an action has no name to load it by
            inner = type(getattr(kind(), name))
        elif '/' in element:
            inner = load_type(element)
        parts += [name, text, str(inner and type_hash(inner))]
    return 1 + zlib.crc32(' '.join(parts).encode()) % HASHES


class Declared(NamedTuple):
    """A field's declared type. ``fewest`` and ``most`` are None unless it is an array."""

    element: str
    fewest: int | None = None
    most: float | None = None

    @classmethod
    def parse(cls, text: str) -> 'Declared':
        if match := _SEQUENCE.fullmatch(text):
            return cls(match[1], 0, float(match[2] or 'inf'))
        if match := _ARRAY.fullmatch(text):
            return cls(match[1], int(match[2]), int(match[2]))
        return cls(text)

    @property
    def limits(self) -> tuple[int, int] | None:
        """The least and the largest value, if the elements are integers."""
        if (match := _INTEGER.fullmatch(self.element)) is None:
            return None
        size = 1 << int(match[2])
        return (0, size - 1) if match[1] else (-size // 2, size // 2 - 1)

    def takes_length(self, length: int) -> bool:
        return self.fewest is not None and self.fewest <= length <= (self.most or 0)

    def takes(self, value: object) -> bool:
        """Say whether a held value fits. rclpy's own checks are optional, and its C code aborts."""
        if isinstance(value, tuple):
            return self.takes_length(len(value)) and all(map(Declared(self.element).takes, value))
        if self.fewest is not None:
            return False
        if isinstance(value, bool):
            return self.element == 'boolean'
        if isinstance(value, str):
            match = _STRING.fullmatch(self.element)
            sound = not re.search('[\0\ud800-\udfff]', value)
            return bool(match and sound and len(value.encode()) <= float(match[1] or 'inf'))
        limits = Declared('uint8' if self.element == 'octet' else self.element).limits
        return limits is not None and isinstance(value, int) and limits[0] <= value <= limits[1]


def declared_type(leaf: Leaf) -> Declared | None:
    """Return the field's type if the message is rclpy's. rosbags' messages do not say."""
    types = getattr(leaf.owner, 'get_fields_and_field_types', None)
    return Declared.parse(types()[leaf.steps[-1]]) if types else None
