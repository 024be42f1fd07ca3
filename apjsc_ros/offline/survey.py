"""The range and the noise of each field of a topic, in constant memory."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from apjsc_ros.core.signal.layout import Layout, Sample

BATCH = 256  # samples from which one figure of noise is taken
_TO_DEVIATION = 1 / (0.6745 * math.sqrt(20))  # from the median size of third differences
_ANGLE = re.compile('yaw|heading|theta|angle|course|roll|psi|bearing|azimuth', re.IGNORECASE)
_PART = re.compile(r'(\.[xyzw]|\[[^\]]*\])$')


@dataclass
class Field:
    """Channels that belong together, such as the parts of a vector, or one column of a table.

    Attributes:
        span: The widest range of any one of them.
        noise: The standard deviation of the noisiest. For a rotation, of its angle.
        wraps: Whether it is named like an angle, stays within a turn, and jumps by most of one.
        changes: For a discrete field, how often its value changed.
    """

    name: str
    is_rotation: bool = False
    is_integer: bool = False
    low: float = math.inf
    high: float = -math.inf
    span: float = 0.0
    noise: float = 0.0
    wraps: bool = False
    changes: int = 0


@dataclass
class Survey:
    """``changes`` counts the samples that differ from their item's last, stamps apart."""

    fields: list[Field] = field(default_factory=list)
    samples: int = 0
    changes: int = 0
    shapes: int = 0  # how often an item's layout changed
    items: int = 0
    is_stamped: bool = False


def field_of(channel: str, layout: Layout, item: str = '') -> str:
    """Return the entry of ``fields`` for a channel and its like, in every item."""
    if not layout.type:
        return channel
    if item:
        channel = channel.replace(f'[{item}].', '[*].', 1)
    return re.sub(r'\[\d+\]', '[*]', _PART.sub('', channel))


def survey(samples: Iterable[Sample]) -> Survey:
    result, fields = Survey(), dict[str, Field]()
    series: dict[str, _Series] = {}
    for sample in samples:
        current = series.get(sample.item)
        if current is None or (
            sample.layout is not current.layout and sample.layout != current.layout
        ):
            if current is not None:
                current.add_to(fields)
                result.shapes += 1
            current = series[sample.item] = _Series(sample)
            result.is_stamped |= any(
                name.endswith('header.frame_id') for name in sample.layout.held
            )
        result.samples += 1
        result.changes += current.add(sample)
    for each in series.values():
        each.add_to(fields)
    result.fields, result.items = list(fields.values()), len(series)
    return result


class _Series:
    """One item, for as long as it keeps its layout. Its integers follow its channels."""

    def __init__(self, first: Sample) -> None:
        self.layout, self._last = first.layout, first
        self._integers = [index for index, value in enumerate(first.held) if type(value) is int]
        self._rows: list[list[float]] = []
        count = len(first.values) + len(self._integers)
        self._low, self._high = np.full(count, np.inf), np.full(count, -np.inf)
        self._step, self._noise, self._weight, self._changes = np.zeros((4, count))

    def add(self, sample: Sample) -> bool:
        """Say whether the sample differs from the last."""
        last, self._last = self._last, sample
        self._rows.append([*sample.values, *(sample.held[i] for i in self._integers)])  # type: ignore[list-item]
        if len(self._rows) == BATCH:
            self._digest()
        return sample is last or repr((sample.values, sample.held)) != repr(
            (last.values, last.held)
        )

    def add_to(self, fields: dict[str, Field]) -> None:
        self._digest()
        layout, channels = self.layout, len(self.layout.channels)
        turning = {start + part for start in layout.rotations for part in range(4)}
        names = [*layout.channels, *(layout.held[index] for index in self._integers)]
        noise = self._noise / np.maximum(self._weight, 1)
        for index, name in enumerate(field_of(each, layout, self._last.item) for each in names):
            each = fields.setdefault(name, Field(name, index in turning, index >= channels))
            low, high = float(self._low[index]), float(self._high[index])
            each.low, each.high = min(each.low, low), max(each.high, high)
            each.span = max(each.span, high - low)
            each.noise = max(each.noise, float(noise[index]) * (1 + each.is_rotation))
            each.changes = max(each.changes, int(self._changes[index]))
            each.wraps |= bool(_ANGLE.search(name)) and any(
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
        if len(rows) > 3:
            thirds = np.nan_to_num(np.abs(np.diff(rows, 3, axis=0)))
            self._noise += len(thirds) * _TO_DEVIATION * np.median(thirds, axis=0)
            self._weight += len(thirds)
