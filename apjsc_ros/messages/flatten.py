"""From a message to channels and held values."""

from collections.abc import Sequence
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.messages.plan import Plan
from apjsc_ros.messages.types import declared_type
from apjsc_ros.messages.walk import (
    MAX_ARRAY,
    Leaf,
    as_numbers,
    element_paths,
    has_timestamp,
    names_of,
    walk,
)

COUNTER_RUN = 10  # changes in a row that mark a discrete field as a counter


class AbsentError(InputError):
    """A selected element is not in this message, though it may be in another of the type."""


def stamp_of(message: Any) -> int | None:
    """Return the header's stamp in nanoseconds, or PX4's, or None for a type with neither."""
    try:
        stamp = message.header.stamp
        return int(stamp.sec * SECOND + stamp.nanosec)
    except AttributeError:
        return int(message.timestamp) * 1000 if has_timestamp(message) else None


class Flattener:
    """Reads the selected numbers of a topic's messages, and their discrete fields.

    Discrete fields give the numbers their meaning (a frame, a fix status), so they are carried
    whether selected or not. An integer that is not selected and changes in every message would
    cost a packet each time, so it is dropped and named in ``dropped``.

    Args:
        integers: The integer fields to read as numbers.
        label: The start of the paths of a message's one item, and what to write in its place.
        whole: Whether the first message must have every entry of ``fields``. One item need not.

    Attributes:
        matched: The entries of ``fields`` that a message has had.
        restless: The selected integers that change in every message.
    """

    def __init__(
        self,
        type_name: str,
        fields: Sequence[str] = (),
        integers: Sequence[str] = (),
        *,
        label: tuple[str, str] = ('', ''),
        whole: bool = True,
    ) -> None:
        self.dropped: list[str] = []
        self.restless: set[str] = set()
        self.matched: set[str] = set()
        self._type_name, self._label, self._whole = type_name, label, whole
        self._selection = Selection(fields)
        self._integers = Selection(integers) if integers else None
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
        if self._integers:
            values = list(map(float, values))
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
            if new != old and not _is_text(new)
        }
        self._held = held
        counters = [name for name, run in self._runs.items() if run >= COUNTER_RUN]
        self.restless.update(filter(self._selection.selects, counters))
        counters = [name for name in counters if name not in self.restless]
        self.dropped += counters
        return bool(counters)

    def _replan(self, message: Any) -> Plan:
        selection, old = self._selection, self._plan
        leaves = self._leaves(message)
        self._check(leaves, first=old is None)
        plan = Plan(self._type_name, leaves, selection, old.names if old else {})
        if old is not None and plan.layout == old.layout:
            plan.layout = old.layout
        else:
            self._held, self._runs = (), {}
        self._plan, self._shape = plan, _shape(plan, message)
        return plan

    def _leaves(self, message: Any) -> list[Leaf]:
        (plain, labelled), integers = self._label, self._integers

        def named(path: str) -> str:
            return labelled + path[len(plain) :] if path.startswith(plain) else path

        def is_skipped(path: str) -> bool:
            return self._selection.excludes(named(path)) or named(path) in self.dropped

        leaves = [leaf._replace(path=named(leaf.path)) for leaf in walk(message, is_skipped)]
        return [as_numbers(e) if integers and integers.selects(e.path) else e for e in leaves]

    def _check(self, leaves: Sequence[Leaf], first: bool) -> None:
        names, unknown = [], []
        for leaf in leaves:
            names.append(leaf.path)
            if leaf.kind == 'numbers' and 0 < len(leaf.value) <= MAX_ARRAY:
                names += element_paths(leaf)
            elif leaf.kind == 'numbers':
                unknown.append(leaf.path + '[')  # an empty array may yet fill
        for entry in self._selection.wanted:
            try:
                if not entry.startswith(tuple(unknown)):
                    Selection([entry]).check(names)
                self.matched.add(entry)
            except InputError as error:
                may_come = any(self._label) or any(_may_come(entry, leaf) for leaf in leaves)
                if first and (self._whole or not may_come):
                    raise (AbsentError if may_come else InputError)(str(error)) from None
        own = [n for n in names if n.startswith(self._label[1]) and not n.endswith('stamp')]
        if not self._whole and not any(map(self._selection.selects, own)):
            raise AbsentError('it has none of the selected fields')


def _is_named(leaf: Leaf) -> bool:
    return leaf.kind == 'numbers' and bool(names_of(leaf.owner))


def _may_come(entry: str, leaf: Leaf) -> bool:
    """Say whether ``entry`` could select an element of this array in another message."""
    if '[' not in entry:
        return _is_named(leaf) and '.' not in entry
    if not Selection([entry.partition('[')[0]]).selects(leaf.path):
        return False
    declared = declared_type(leaf)
    return _is_named(leaf) or (declared is not None and declared.fewest == 0)


def _shape(plan: Plan, message: Any) -> list[Any]:
    try:
        return [probe(message) for probe in plan.probes]
    except IndexError:
        return []


def _is_text(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, tuple) and value else value, str)
