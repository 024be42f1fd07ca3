"""The definition of an installed message type, as a bag holds it."""

import re
from typing import Any

from apjsc_ros.messages.types import Declared, load_type

_SEPARATOR = '=' * 80
_IDL_NAMES = {'boolean': 'bool', 'octet': 'byte', 'float': 'float32', 'double': 'float64'}


def definition_of(kind: Any) -> str:
    """Return the ``.msg`` text of a generated class, followed by that of each type within it."""
    names: list[str] = []
    parts = [_fields(kind, names)]
    for name in names:  # which grows meanwhile
        parts.append(f'{_SEPARATOR}\nMSG: {name}\n{_fields(load_type(name), names)}')
    return ''.join(parts)


def _fields(kind: Any, names: list[str]) -> str:
    lines = []
    for field, text in kind.get_fields_and_field_types().items():
        declared = Declared.parse(text)
        element = re.sub(r'<\d+>$', '', declared.element)  # bounds change no byte
        if '/' in element and element not in names:
            names.append(element)
        size = '' if declared.fewest is None else f'[{declared.fewest or ""}]'
        lines.append(f'{_IDL_NAMES.get(element, element)}{size} {field}\n')
    return ''.join(lines)
