"""The range and the noise of each field of a topic, in constant memory."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.messages.walk import NAME_FIELDS
from apjsc_ros.offline.sharing import Turns

BATCH = 256  # samples from which one figure of noise is taken
MOST_ELEMENTS = 16  # of an array with no names; a longer one has one meaning throughout
MOST_INTEGERS = 64  # in an array; a longer one is a payload, not a set of measurements
_TO_DEVIATION = 1 / (0.6745 * math.sqrt(20))  # from the median size of third differences
_ANGLE = re.compile('yaw|heading|theta|angle|course|roll|psi|bearing|azimuth', re.IGNORECASE)
_AXIS, _ELEMENT, _INDEX = re.compile(r'\.[xyzw]$'), re.compile(r'\[[^\]]*\]$'), r'\[\d+\]'


@dataclass
class Field:
    """Channels that share a tolerance: a frame's translation, a joint's position, or a column.

    Attributes:
        name: The entry of ``fields`` that selects it.
        group: The entry that selects it and its like, in every frame, joint or element.
        span: The widest range of any one channel. For a rotation, the angle that it turns by.
        spread: The largest standard deviation of one, over a few seconds.
        noise: That of the noisiest one's noise. For a rotation, of its angle.
        wraps: Whether it is named like an angle, stays within a turn, and jumps by most of one.
        changing: The share of its samples in which it changed.
        leader: For a column of a table's quaternion, the first of the four.
    """

    name: str
    group: str
    is_rotation: bool = False
    is_integer: bool = False
    low: float = math.inf
    high: float = -math.inf
    span: float = 0.0
    spread: float = 0.0
    noise: float = 0.0
    wraps: bool = False
    changing: float = 0.0
    leader: str = ''


@dataclass
class Survey:
    """``changes`` counts the samples that differ from their item's last, stamps apart."""

    fields: list[Field] = field(default_factory=list)
    turns: dict[str, Turns] = field(default_factory=dict)  # by item
    samples: int = 0
    changes: int = 0
    shapes: int = 0  # how often an item's layout changed
    is_stamped: bool = False

    @property
    def items(self) -> int:
        return len(self.turns)

    @property
    def key(self) -> str:
        """The field that tells apart the sources that take turns in its one item, or ''."""
        label = self.turns[''].label if list(self.turns) == [''] else ''
        return '' if '[' in label else label


def survey(samples: Iterable[Sample]) -> Survey:
    result, fields = Survey(), dict[str, Field]()
    series: dict[str, _Series] = {}
    for sample in samples:
        current = series.get(sample.item)
        if current is None or not current.takes(sample):
            if current is not None:
                current.add_to(fields)
                result.shapes += 1
            current = series[sample.item] = _Series(sample)
            result.turns[sample.item] = Turns(sample)
            result.is_stamped |= any(
                name.endswith('header.frame_id') for name in sample.layout.held
            )
        result.samples += 1
        result.changes += current.add(sample)
        result.turns[sample.item].add(sample)
    for each in series.values():
        each.add_to(fields)
    result.fields = list(fields.values())
    return result


def without_axis(channel: str) -> str:
    """Return the name of the vector or quaternion that a message's channel is a part of."""
    return _AXIS.sub('', channel)


def _fields_of(names: list[str], layout: Layout, item: str) -> Iterator[Field]:
    """Yield a blank field for each of the layout's channels, and for the integers after them."""
    starts = {start + part: start for start in layout.rotations for part in range(4)}
    sizes = Counter(_ELEMENT.sub('', name) for name in names)
    for index, name in enumerate(names):
        kind = index in starts, index >= len(layout.channels)
        if not layout.type:
            yield Field(name, name, *kind, leader=names[starts[index]] if index in starts else '')
            continue
        array, name = _ELEMENT.sub('', name), without_axis(name)
        group = _ELEMENT.sub('', name).replace(f'[{item}].', '[*].', 1 if item else 0)
        is_long = sizes[array] > MOST_ELEMENTS and re.search(_INDEX + '$', name)
        if name.endswith(']') and (is_long or index in starts or 'covariance' in array):
            name = array
        yield Field(name, re.sub(_INDEX, '[*]', group), *kind)


def _are_integers(value: object) -> bool:
    return isinstance(value, tuple) and 0 < len(value) <= MOST_INTEGERS and type(value[0]) is int


class _Series:
    """One item, for as long as it keeps its shape. Its integers follow its channels."""

    def __init__(self, first: Sample) -> None:
        self._layout, self._last = first.layout, first
        self._integers = [index for index, value in enumerate(first.held) if type(value) is int]
        self._arrays = {i: len(e) for i, e in enumerate(first.held) if _are_integers(e)}  # type: ignore[arg-type]
        self._rows: list[list[float]] = []
        count = len(first.values) + len(self._integers) + sum(self._arrays.values())
        self._low, self._high = np.full(count, np.inf), np.full(count, -np.inf)
        self._step, self._noise, self._spread, self._changes, self._turn = np.zeros((5, count))
        self._first_rotations: dict[int, np.ndarray] = {}
        self._samples = self._weight = 0

    def takes(self, sample: Sample) -> bool:
        is_alike = sample.layout is self._layout or sample.layout == self._layout
        return is_alike and all(len(sample.held[i]) == n for i, n in self._arrays.items())  # type: ignore[arg-type]

    def add(self, sample: Sample) -> bool:
        """Say whether the sample differs from the last."""
        last, self._last = self._last, sample
        row: list[float] = [*sample.values, *(sample.held[i] for i in self._integers)]  # type: ignore[list-item]
        for index in self._arrays:
            row += sample.held[index]  # type: ignore[arg-type]
        self._rows.append(row)
        self._samples += 1
        if len(self._rows) == BATCH:
            self._digest()
        if sample is last or sample.held != last.held:
            return True
        return any(a != b and (a == a or b == b) for a, b in zip(sample.values, last.values))

    def add_to(self, fields: dict[str, Field]) -> None:
        self._digest()
        layout, weight = self._layout, max(self._weight, 1)
        names = [*layout.channels, *(layout.held[index] for index in self._integers)]
        is_named = any(name in NAME_FIELDS for name in layout.held)  # then not by index
        for index, length in self._arrays.items():
            names += [layout.held[index] + f'[{n}]' * (not is_named) for n in range(length)]
        for index, blank in enumerate(_fields_of(names, layout, self._last.item)):
            each = fields.setdefault(blank.name, blank)
            low, high = float(self._low[index]), float(self._high[index])
            each.low, each.high = min(each.low, low), max(each.high, high)
            each.span = max(each.span, float(self._turn[index]) if each.is_rotation else high - low)
            each.spread = max(each.spread, float(self._spread[index]) / weight)
            each.noise = max(
                each.noise, float(self._noise[index]) / weight * (1 + each.is_rotation)
            )
            each.changing = max(each.changing, float(self._changes[index]) / self._samples)
            each.wraps |= bool(_ANGLE.search(each.group)) and any(
                0.6 * turn < self._step[index]
                and high - low < 1.001 * turn
                and -turn < low <= high <= 1.001 * turn
                for turn in (math.tau, 360)
            )

    def _digest(self) -> None:
        """The median ignores steps and sign flips, and the third difference all that is smooth."""
        rows, self._rows = np.array(self._rows, float), self._rows[-1:]
        rows[~(np.abs(rows) < 1e150)] = np.nan
        self._low = np.fmin(self._low, np.fmin.reduce(rows))
        self._high = np.fmax(self._high, np.fmax.reduce(rows))
        steps = np.nan_to_num(np.abs(np.diff(rows, axis=0)))
        self._step = np.maximum(self._step, steps.max(axis=0, initial=0))
        self._changes += np.count_nonzero(steps, axis=0)
        for start in self._layout.rotations:
            self._measure_turn(start, rows[:, start : start + 4])
        if len(rows) > 3:
            thirds = np.nan_to_num(np.abs(np.diff(rows, 3, axis=0)))
            self._noise += len(thirds) * _TO_DEVIATION * np.median(thirds, axis=0)
            self._spread += len(thirds) * np.nan_to_num(rows - np.fmin.reduce(rows)).std(axis=0)
            self._weight += len(thirds)

    def _measure_turn(self, start: int, parts: np.ndarray) -> None:
        """Keep the largest angle from the first rotation."""
        lengths = np.linalg.norm(parts, axis=1, keepdims=True)
        if (valid := lengths[:, 0] > 0).any():
            units = parts[valid] / lengths[valid]
            nearness = np.abs(units @ self._first_rotations.setdefault(start, units[0])).min()
            self._turn[start : start + 4] = max(self._turn[start], 2 * math.acos(min(1, nearness)))
