"""A topic's messages as readings of its items, for the sampler and for replay alike."""

from collections import deque
from collections.abc import Callable
from typing import Any

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import MAX_ITEMS, Layout
from apjsc_ros.messages.cdr import RawReader, Reading
from apjsc_ros.messages.flatten import AbsentError, Flattener, stamp_of
from apjsc_ros.messages.items import Item, Joints, Splitter, Whole, splitter_for
from apjsc_ros.messages.markers import has_markers, is_fleeting
from apjsc_ros.messages.walk import walk

RETURNS = 10  # of a held value to an earlier one within ten times as many messages
MOST_TEMPLATES = 8  # sets of items whose messages are read from their bytes


class TopicReader:
    """Splits each message, and flattens every item that ``fields`` selects."""

    def __init__(self, type_name: str, settings: Settings) -> None:
        self._type_name, self._settings = type_name, settings
        self._splitter: Splitter | None = None
        self._flatteners: dict[str, Flattener | None] = {}  # None for an item that is not selected
        self._templates: dict[tuple[str, ...], RawReader] = {}
        self._matched: set[str] = set()
        self._notes: dict[str, bool] = {}
        self._layouts: dict[str, Layout] = {}
        self._interleaving = _Interleaving()
        self._absence = ''

    @property
    def notes(self) -> list[str]:
        """What the user should know about the topic so far, a line each."""
        for flattener in filter(None, self._flatteners.values()):
            for name in flattener.dropped:
                self._note(
                    f'{name} changes in every message and is not selected, so it is not sent'
                )
            for name in flattener.restless:
                self._note(
                    f'{name} changes in every message, and each change is sent; '
                    'name it in integers to track it within the tolerance'
                )
        return list(self._notes)

    @property
    def doubts(self) -> list[str]:
        """Those of the notes that mean that the estimate is not what the user wants."""
        return [text for text, lasting in self._notes.items() if lasting]

    @property
    def unmatched(self) -> str:
        """A line about the first entry of ``fields`` that no item has had, or ''."""
        matched = self._matched.union(*(e.matched for e in self._flatteners.values() if e))
        for entry in Selection(self._settings.fields).wanted:
            if entry not in matched:
                known = [
                    *filter(None, self._flatteners),
                    *(n for e in self._layouts.values() for n in e.channels),
                ]
                return self._absence or f'no field matches {entry!r}; {suggest(entry, known)}'
        return ''

    @property
    def is_keyed(self) -> bool:
        return type(self._splitter) is not Whole or any(self._flatteners)

    def scope(self, item: str) -> str:
        """Return the item's name if its channels are named like those of other items, else ''."""
        return item if type(self._splitter) is Whole else ''

    def read(self, message: Any) -> list[tuple[Item, Reading]]:
        """Return a reading for each selected item in a message."""
        settings = self._settings
        self._splitter = self._splitter or splitter_for(message, settings.key, settings.fields)
        readings: list[tuple[Item, Reading]] = []
        for item in self._splitter.split(message) if self._splitter else ():
            if (flattener := self._flattener(item)) is None:
                continue
            try:
                layout, values, held = flattener.flatten(item.message)
            except AbsentError as error:
                self._skip(item, flattener, error)
                continue
            if layout is not self._layouts.get(item.name):
                self._layouts[item.name] = layout
                for doubt in settings.doubts(layout):
                    self._note(doubt, lasting=True)
            if not item.name and (name := self._interleaving.add(layout, held)):
                self._note(
                    f'{name} keeps going back and forth, as if several sources shared this topic, '
                    'so nothing can be predicted; name the field that tells them apart in key',
                    lasting=True,
                )
            if has_markers(self._type_name) and is_fleeting(item.stamped):
                self._note(
                    'estimates of markers outlast DELETEALL and their lifetimes by the timeout; '
                    'leave delivery out to have the same markers at the base',
                    lasting=True,
                )
            readings.append((item, (stamp_of(item.stamped), layout, values, held)))
        return readings

    def read_bytes(self, data: bytes, decode: Callable[[bytes], Any]) -> list[tuple[str, Reading]]:
        """As ``read``, by the items' names, and with no decoding where the bytes allow."""
        for template in self._templates.values():
            if known := template.read(data):
                return known
        message = decode(data)
        readings = self.read(message)
        if names := tuple(item.name for item, _ in readings):
            if names not in self._templates and len(self._templates) < MOST_TEMPLATES:
                self._templates[names] = RawReader()
            if names in self._templates:
                self._templates[names].learn(data, message, readings)
        return [(item.name, reading) for item, reading in readings]

    def forget(self, name: str) -> None:
        for known in (self._flatteners, self._layouts):
            known.pop(name, None)
        self._templates = {key: each for key, each in self._templates.items() if name not in key}
        if self._splitter:
            self._splitter.forget(name)

    def _flattener(self, item: Item) -> Flattener | None:
        if item.name not in self._flatteners:
            if len(self._flatteners) >= 4 * MAX_ITEMS:  # only those not selected can be so many
                unused = (name for name in self._flatteners if name not in self._layouts)
                if (oldest := next(unused, None)) is not None:
                    self.forget(oldest)
            if isinstance(self._splitter, Joints):  # they may have been grouped anew
                self._templates.clear()
            self._flatteners[item.name] = self._new_flattener(item)
        return self._flatteners[item.name]

    def _new_flattener(self, item: Item) -> Flattener | None:
        fields, integers = list(self._settings.fields), self._settings.integers
        if item.array:
            label = f'{item.array}[0]', f'{item.array}[{item.name}]'
            return Flattener(self._type_name, fields, integers, label=label, whole=False)
        if not isinstance(self._splitter, Whole):
            return Flattener(self._type_name, fields, integers, whole=False)
        if item.name:  # an entry that matches no field is an item's name
            paths = [leaf.path for leaf in walk(item.message)]
            names = [
                e
                for e in fields
                if not any(map(Selection([e.lstrip('!').partition('[')[0]]).selects, paths))
            ]
            if not Selection(names).selects(item.name):
                return None
            self._matched.update(e for e in names if Selection([e]).selects(item.name))
            fields = [entry for entry in fields if entry not in names]
        return Flattener(self._type_name, fields, integers)

    def _skip(self, item: Item, flattener: Flattener, error: InputError) -> None:
        """An element is not looked at again. Joints and plain arrays may yet fill."""
        self._matched |= flattener.matched
        if item.array:
            self._flatteners[item.name] = None
        elif isinstance(self._splitter, Whole):
            self._absence = str(error)

    def _note(self, text: str, lasting: bool = False) -> None:
        if len(self._notes) < MAX_ITEMS:
            self._notes[text] = lasting


class _Interleaving:
    """Notices a held value that keeps returning to what it was two or three changes ago."""

    def __init__(self) -> None:
        self._states: deque[tuple[Layout, Any]] = deque(maxlen=8)
        self._returns: deque[int] = deque(maxlen=RETURNS)
        self._count = 0

    def add(self, layout: Layout, held: Any) -> str:
        """Return the name of what changes, once that is clear."""
        self._count += 1
        states = self._states
        if states and states[-1] == (layout, held):
            return ''
        name = ''
        if (layout, held) in states and layout.channels:
            self._returns.append(self._count)
            if len(self._returns) == RETURNS and self._count - self._returns[0] < 10 * RETURNS:
                changes = zip(layout.held, held, states[-1][1])
                name = next((name for name, new, old in changes if new != old), 'the shape')
        states.append((layout, held))
        return name
