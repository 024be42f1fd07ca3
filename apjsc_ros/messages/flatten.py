"""From a message to channels and held values."""

from collections.abc import Sequence
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.messages.plan import Plan
from apjsc_ros.messages.types import declared_type
from apjsc_ros.messages.walk import MAX_ARRAY, Leaf, element_paths, names_of, walk

COUNTER_RUN = 10  # changes in a row that mark a discrete field as a counter


class AbsentError(InputError):
    """A selected element is not in this message, though it may be in another of the type."""


def stamp_of(message: Any) -> int | None:
    """Return the header's stamp in nanoseconds, or None for a type with no such Time."""
    try:
        stamp = message.header.stamp
        return int(stamp.sec * SECOND + stamp.nanosec)
    except AttributeError:
        return None


class Flattener:
    """Reads the selected numbers of a topic's messages, and their discrete fields.

    Discrete fields give the numbers their meaning (a frame, a fix status), so they are carried
    whether selected or not. An integer that is not selected and changes in every message would
    cost a packet each time, so it is dropped and named in ``dropped``.

    The first message must have every entry of ``fields``. On a ``shared`` topic, a later one
    whose names are all another publisher's raises AbsentError and changes nothing.
    """

    def __init__(self, type_name: str, fields: Sequence[str] = (), *, shared: bool = False) -> None:
        self.dropped: list[str] = []
        self._type_name, self._shared = type_name, shared
        self._selection = Selection(fields)
        self._plan: Plan | None = None
        self._shape: list[Any] = []
        self._held: Held = ()
        self._runs: dict[str, int] = {}

    def flatten(self, message: Any) -> tuple[Layout, list[float], Held]:
        """Return the layout, which stays the same object until it changes, and the values."""
        plan = self._plan
        if plan is None or (plan.probes and _shape(plan, message) != self._shape):
            plan = self._replan(message)
        values: list[float] = []
        for read in plan.numbers:
            values += read(message)
        held = tuple([read(message) for read in plan.discretes])
        if held == self._held:
            if self._runs:
                self._runs = {}
        elif self._drop_counters(plan.layout, held):
            self._replan(message)
            return self.flatten(message)
        return plan.layout, values, held

    def _drop_counters(self, layout: Layout, held: Held) -> bool:
        changes = zip(layout.held, held, self._held)
        self._runs = {
            name: self._runs.get(name, 0) + 1
            for name, new, old in changes
            if new != old and not _is_text(new) and not self._selection.selects(name)
        }
        self._held = held
        counters = [name for name, run in self._runs.items() if run >= COUNTER_RUN]
        self.dropped += counters
        return bool(counters)

    def _replan(self, message: Any) -> Plan:
        selection, old = self._selection, self._plan
        leaves = walk(message, lambda path: selection.excludes(path) or path in self.dropped)
        if old is None:
            self._check_fields(leaves, selection.wanted)
        elif self._shared and selection.wanted and any(map(_is_named, leaves)):
            self._check_any_field(leaves)
        plan = Plan(self._type_name, leaves, selection, old.names if old else {})
        if old is not None and plan.layout == old.layout:
            plan.layout = old.layout
        else:
            self._held, self._runs = (), {}
        self._plan, self._shape = plan, _shape(plan, message)
        return plan

    def _check_fields(self, leaves: Sequence[Leaf], wanted: Sequence[str]) -> None:
        names, unknown = [], []
        for leaf in leaves:
            names.append(leaf.path)
            if leaf.kind == 'numbers' and 0 < len(leaf.value) <= MAX_ARRAY:
                names += element_paths(leaf)
            elif leaf.kind == 'numbers':
                unknown.append(leaf.path + '[')  # an empty array may yet fill
        for entry in wanted:
            try:
                if not entry.startswith(tuple(unknown)):
                    Selection([entry]).check(names)
            except InputError as error:
                if any(_may_come(entry, leaf) for leaf in leaves):
                    raise AbsentError(str(error)) from None
                raise

    def _check_any_field(self, leaves: Sequence[Leaf]) -> None:
        names = [leaf.path for leaf in leaves]
        names += [path for leaf in filter(_is_named, leaves) for path in element_paths(leaf)]
        if not any(map(self._selection.selects, names)):
            raise AbsentError('the message has none of the selected fields')


def _is_named(leaf: Leaf) -> bool:
    return leaf.kind == 'numbers' and bool(names_of(leaf.owner))


def _may_come(entry: str, leaf: Leaf) -> bool:
    """Say whether ``entry`` could select an element of this array in another message."""
    if '[' not in entry:
        return _is_named(leaf) and '.' not in entry
    if not Selection([entry.partition('[')[0]]).selects(leaf.path):
        return False
    declared = declared_type(leaf)
    return declared is not None and declared.fewest == 0


def _shape(plan: Plan, message: Any) -> list[Any]:
    try:
        return [probe(message) for probe in plan.probes]
    except IndexError:
        return []


def _is_text(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, tuple) and value else value, str)
