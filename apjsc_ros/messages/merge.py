"""Putting a topic's items back together, and renaming their frames."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.messages.markers import DELETE_ALL
from apjsc_ros.messages.walk import field_names, is_message, like, names_of


def array_of(layout: Layout, item: str) -> str:
    """Return the array of which the item is an element, or '' if it is none."""
    array = layout.lengths[0][0] if item and layout.lengths else ''
    names = (*layout.channels, *layout.held)
    return array if any(name.startswith(f'{array}[{item}].') for name in names) else ''


def by_place(layout: Layout, item: str) -> Layout:
    """Return an element's layout with its paths as in a message that holds only that one."""
    if not (array := array_of(layout, item)):
        return layout

    def plain(path: str) -> str:
        return path.replace(f'{array}[{item}]', f'{array}[0]', 1)

    return dataclasses.replace(
        layout,
        channels=tuple(map(plain, layout.channels)),
        held=tuple(map(plain, layout.held)),
        lengths=tuple((plain(path), length) for path, length in layout.lengths),
    )


def merge_elements(messages: Sequence[Any], array: str) -> Any:
    """Return one message with all the elements. A marker that deletes all comes first."""
    elements = [element for message in messages for element in getattr(message, array)]
    if array == 'markers':
        elements.sort(key=lambda marker: getattr(marker, 'action', 0) != DELETE_ALL)
    merged = copy.copy(messages[0])
    setattr(merged, array, elements)
    return merged


def merge_joints(messages: Sequence[Any]) -> list[Any]:
    """Return one message for each set of arrays in use. Of a joint's values, the first counts."""
    seen: set[str] = set()
    shapes: dict[tuple[str, ...], list[tuple[Any, int]]] = {}
    for message in messages:
        names = names_of(message)
        arrays = tuple(
            f for f in field_names(message) if _length(getattr(message, f)) == len(names)
        )
        rows = [(message, place) for place, name in enumerate(names) if name not in seen]
        shapes.setdefault(arrays, []).extend(rows)
        seen.update(names)
    merged = []
    for arrays, rows in shapes.items():
        if rows:
            rows.sort(key=lambda row: row[0].name[row[1]])
            merged.append(copy.copy(rows[0][0]))
            for field in arrays:
                values = [getattr(message, field)[place] for message, place in rows]
                setattr(merged[-1], field, like(getattr(merged[-1], field), values))
    return merged


def prefixed(frame: str, prefix: str, shared: Sequence[str]) -> str:
    name = frame.lstrip('/')
    return frame if not name or name in shared else prefix + name


def prefix_frames(message: Any, prefix: str, shared: Sequence[str]) -> None:
    """Rename every ``frame_id`` and ``child_frame_id`` in a message, but the ``shared`` ones."""
    _rename_frames(message, lambda frame: prefixed(frame, prefix, shared))


def unprefix_frames(message: Any, prefix: str) -> None:
    """Undo that. A frame that lacks the prefix stays as it is."""
    _rename_frames(message, lambda frame: frame.removeprefix(prefix))


def _rename_frames(message: Any, rename: Callable[[str], str]) -> None:
    for field in field_names(message):
        value = getattr(message, field)
        if isinstance(value, str) and field.endswith('frame_id'):
            setattr(message, field, rename(value))
        elif is_message(value):
            _rename_frames(value, rename)
        elif isinstance(value, list) and value and is_message(value[0]):
            for element in value:
                _rename_frames(element, rename)


def _length(value: Any) -> int | None:
    return len(value) if hasattr(value, '__len__') and not isinstance(value, str | bytes) else None


def channel_names(sample: Sample) -> tuple[str, ...]:
    """Return names that tell a sample's channels from those of the topic's other items."""
    layout, item = sample.layout, sample.item
    if not item or 'name' in layout.held or array_of(layout, item):
        return layout.channels
    return tuple(f'{item}: {name}' for name in layout.channels)
