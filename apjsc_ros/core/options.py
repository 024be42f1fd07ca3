"""Declaring a setting once, for Python callers, command-line flags and ROS parameters alike.

A group of settings is a frozen dataclass that derives from ``Options`` and declares its fields
with ``option``. Values may arrive as text or as the wrong kind of number, as they do from YAML.
"""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from apjsc_ros.core.errors import InputError


class Kind(NamedTuple):
    """What a setting may be. ``parse`` raises ValueError or TypeError for anything else."""

    allowed: str
    parse: Callable[[Any], Any]
    many: bool = False


class Option(NamedTuple):
    name: str
    default: Any
    kind: Kind
    help: str
    live: bool  # whether a running node accepts a new value
    alias: str = ''  # its name where several nodes' settings meet, if its own is ambiguous there

    @property
    def parameter(self) -> str:
        """The ROS parameter's name, in which ``udp_peer`` is ``udp.peer``."""
        return self.name.replace('udp_', 'udp.').replace('serial_', 'serial.')

    @property
    def argument(self) -> str:
        """The name as a launch argument, and in a file that several nodes read."""
        return self.alias or self.parameter

    def parse(self, value: object) -> Any:
        try:
            return self.kind.parse(value)
        except (ValueError, TypeError, OverflowError):
            raise InputError(
                f'{self.parameter} must be {self.kind.allowed}, not {value!r}'
            ) from None


def option(default: Any, kind: Kind, help: str, *, live: bool = False, alias: str = '') -> Any:
    return dataclasses.field(default=default, metadata={'option': (kind, help, live, alias)})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Base of every group of settings: converts and validates the fields on construction."""

    def __post_init__(self) -> None:
        for entry in self.options():
            object.__setattr__(self, entry.name, entry.parse(getattr(self, entry.name)))

    @classmethod
    def implied(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the defaults that follow from the settings which were ``given``."""
        return {}

    @classmethod
    def create(cls: type['Group'], **given: Any) -> 'Group':
        return cls(**cls.implied(given) | given)

    @classmethod
    def options(cls) -> list[Option]:
        return [
            Option(field.name, field.default, *field.metadata['option'])
            for field in dataclasses.fields(cls)
        ]


Group = TypeVar('Group', bound=Options)


def number(low: float, high: float = math.inf, *, exclusive: bool = False) -> Kind:
    """A finite number between ``low`` and ``high``."""

    def parse(value: Any) -> float:
        result = float(value)
        inside = low < result < high if exclusive else low <= result <= high
        if isinstance(value, bool) or not inside or not math.isfinite(result):
            raise ValueError(value)
        return result

    if high == math.inf:
        return Kind(f'a number {"above" if exclusive else "of at least"} {low:g}', parse)
    span = f'above {low:g} and below' if exclusive else f'from {low:g} to'
    return Kind(f'a number {span} {high:g}', parse)


def or_zero(kind: Kind) -> Kind:
    """``kind``, or 0 for none."""
    zero = number(0, 0)
    return Kind(f'0 or {kind.allowed}', lambda value: (kind if float(value) else zero).parse(value))


def integer(low: int, high: int) -> Kind:
    def parse(value: Any) -> int:
        result = number(low, high).parse(value)
        if not result.is_integer():
            raise ValueError(value)
        return int(result)

    return Kind(f'a whole number from {low} to {high}', parse)


def choice(*words: str) -> Kind:
    """One of ``words``, in any case."""
    return Kind(
        f'one of {", ".join(words)}', lambda value: words[words.index(_text(value).lower())]
    )


def optional(kind: Kind) -> Kind:
    """``kind`` or None. ROS parameters have no None, so the empty string stands for it."""
    return kind._replace(parse=lambda value: None if value in (None, '') else kind.parse(value))


def several(kind: Kind) -> Kind:
    """A tuple of ``kind``. A single value counts as a list of one, and '' as an empty one."""

    def parse(value: Any) -> tuple[Any, ...]:
        items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return tuple(kind.parse(item) for item in items if item not in (None, ''))

    return Kind(f'{kind.allowed}, or a list of such', parse, many=True)


def unpack(value: object) -> object:
    """Read a list that came as the text ``[a, b]``, as it does from a launch argument.

    ROS's YAML would take neither ``[1, 0.5]``, for its mixed types, nor ``[data[0]]``.
    """
    if isinstance(value, str) and value.startswith('[') and value.endswith(']'):
        return [item.strip().strip('\'"') for item in value[1:-1].split(',')]
    return value


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value


TEXT = Kind('text', _text)
PATH = Kind("a file's path", lambda value: _text(os.fspath(value)))
SWITCH = Kind('true or false', lambda value: bool(('false', 'true').index(str(value).lower())))
