"""How to read messages of one shape, worked out once so that reading each is cheap."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Layout, Scalar
from apjsc_ros.messages.walk import (
    MAX_ARRAY,
    Leaf,
    Steps,
    element_paths,
    follow,
    is_quaternion,
    is_quaternion_array,
    names_of,
)

Reader = Callable[[Any], Any]


class Plan:
    """Readers for the selected numbers and the discrete fields among ``leaves``.

    Attributes:
        numbers: Each returns some of the channels, in order.
        discretes: Each returns one held value.
        probes: Together they return something else once a message has another shape.
        names: The order chosen for each list of names. The next plan keeps it if it can, so
            that joints may come in any order at no cost.
    """

    def __init__(
        self,
        type_name: str,
        leaves: Sequence[Leaf],
        selection: Selection,
        names: dict[Steps, list[str]],
    ) -> None:
        self.numbers: list[Reader] = []
        self.discretes: list[Reader] = []
        self.probes: list[Reader] = []
        self.names: dict[Steps, list[str]] = {}
        self._selection, self._earlier_names = selection, names
        self._channels: list[str] = []
        self._rotations: list[int] = []
        self._held: list[str] = []
        self._lengths: list[tuple[str, int]] = []
        self._scalars: list[Steps] = []

        index = 0
        while index < len(leaves):
            leaf = leaves[index]
            group = [each for each in leaves[index : index + 4] if each.owner is leaf.owner]
            if leaf.kind == 'number' and len(group) == 4 and is_quaternion(leaf.owner):
                self._add_numbers(group)
                index += 4
                continue
            if leaf.kind == 'number':
                self._add_numbers([leaf])
            elif leaf.kind == 'discrete':
                self._add_discrete(leaf)
            elif leaf.kind not in ('stamp', 'microseconds'):
                self._add_array(leaf)
            index += 1
        self._flush_scalars()
        self.layout = Layout(
            tuple(self._channels),
            tuple(self._rotations),
            type_name,
            tuple(self._held),
            tuple(self._lengths),
        )

    def _add_numbers(self, leaves: Sequence[Leaf]) -> None:
        """Add one number, or a quaternion, which is tracked whole if any part of it is wanted."""
        if any(self._selection.selects(leaf.path) for leaf in leaves):
            if len(leaves) == 4:
                self._rotations.append(len(self._channels))
            self._channels += [leaf.path for leaf in leaves]
            self._scalars += [leaf.steps for leaf in leaves]

    def _flush_scalars(self) -> None:
        paths, self._scalars = self._scalars, []
        if len(paths) > 1 and not any(map(_has_index, paths)):
            self.numbers.append(attrgetter(*('.'.join(map(str, steps)) for steps in paths)))
        elif paths:
            readers = [_reader(steps) for steps in paths]
            self.numbers.append(lambda message: [read(message) for read in readers])

    def _add_discrete(self, leaf: Leaf) -> None:
        read = _reader(leaf.steps)
        plain = isinstance(leaf.value, int | str)
        self._held.append(leaf.path)
        self.discretes.append(read if plain else lambda message: _scalar(read(message)))

    def _add_array(self, leaf: Leaf) -> None:
        read, length = _reader(leaf.steps), len(leaf.value)
        if length > MAX_ARRAY:
            wanted = any(entry.startswith(leaf.path + '[') for entry in self._selection.wanted)
            if wanted or self._selection.selects(leaf.path):
                raise InputError(
                    f'{leaf.path} has {length} elements, more than the limit of {MAX_ARRAY}; '
                    f"leave it out with '!{leaf.path}' in fields"
                )
            return
        order = self._order(leaf)
        if leaf.kind == 'discretes':
            self._add_discretes(leaf, read, order)
            return
        self.probes.append(lambda message: len(read(message)))
        if leaf.kind == 'messages':
            self._lengths.append((leaf.path, length))
            return
        paths = element_paths(leaf)
        chosen = [index for index in order if self._selection.selects(paths[index])]
        if not chosen:
            return
        self._flush_scalars()
        if is_quaternion_array(leaf):
            chosen = order
            self._rotations.append(len(self._channels))
        self._channels += [paths[index] for index in chosen]
        self._lengths.append((leaf.path, length))
        if chosen == list(range(length)):
            self.numbers.append(lambda message: _floats(read(message)))
        else:
            self.numbers.append(lambda message: _pick(_floats(read(message)), chosen))

    def _add_discretes(self, leaf: Leaf, read: Reader, order: list[int]) -> None:
        self._held.append(leaf.path)
        if leaf.value is names_of(leaf.owner):
            names = tuple(_pick(leaf.value, order))
            self.probes.append(lambda message: list(read(message)))
            self.discretes.append(lambda message: names)
        elif order == sorted(order):
            self.discretes.append(lambda message: tuple(map(_scalar, read(message))))
        else:
            self.probes.append(lambda message: len(read(message)))
            self.discretes.append(lambda message: tuple(map(_scalar, _pick(read(message), order))))

    def _order(self, leaf: Leaf) -> list[int]:
        """Return the indices of the array's elements, in the order that their names first had."""
        names, owner = names_of(leaf.owner), leaf.steps[:-1]
        if len(names) != len(leaf.value):
            return list(range(len(leaf.value)))
        earlier = self._earlier_names.get(owner, names)
        self.names[owner] = list(earlier if set(earlier) == set(names) else names)
        position = {name: index for index, name in enumerate(names)}
        return [position[name] for name in self.names[owner]]


def _has_index(steps: Steps) -> bool:
    return any(isinstance(step, int) for step in steps)


def _reader(steps: Steps) -> Reader:
    if _has_index(steps):
        return lambda message: follow(message, steps)
    return attrgetter('.'.join(map(str, steps)))


def _pick(array: Any, indices: Sequence[int]) -> list[Any]:
    return [array[index] for index in indices]


def _floats(array: Any) -> Any:
    return array if isinstance(array, list) else array.tolist()


def _scalar(value: Any) -> Scalar:
    if isinstance(value, bytes):  # rclpy's form of the type byte
        return value[0]
    plain: Scalar = value if isinstance(value, int | str) else value.item()
    return plain
