"""What a plot needs of a run, in bounded memory."""

from array import array
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.messages.merge import channel_names

POINTS = 4000  # a plot has fewer pixels across

Item = TypeVar('Item')


class Point(NamedTuple):
    time: float
    channels: tuple[str, ...]
    values: Sequence[float]
    estimate: Sequence[float]  # empty before the first delivery
    error: float


class Thinned(Generic[Item]):
    """Keeps the heaviest item of each stretch of a series. The stretches double as it grows."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, Item]] = []
        self._seen = 0
        self.stride = 1

    def add(self, item: Item, weight: float = 0.0) -> None:
        kept = self._kept
        if self._seen % self.stride == 0:
            if len(kept) == POINTS:
                kept[:] = [a if a[0] >= b[0] else b for a, b in zip(kept[::2], kept[1::2])]
                self.stride *= 2
            kept.append((weight, item))
        elif weight > kept[-1][0]:
            kept[-1] = weight, item
        self._seen += 1

    @property
    def items(self) -> list[Item]:
        return [item for _, item in self._kept]


class Trace:
    """Collects a run for ``plot_trace``. A long run is thinned, and keeps its worst errors.

    Attributes:
        points: The input instants, in seconds since the first. Time runs on across a restart.
        intervals: When each packet was sent, and the seconds since the one before.
    """

    def __init__(self) -> None:
        self.points: Thinned[Point] = Thinned()
        self.intervals: Thinned[tuple[float, float]] = Thinned()
        self._stamp: int | None = None
        self._time = 0.0
        self._sent: float | None = None

    def add(
        self, sample: Sample, estimate: Sequence[float] | None, error: float, sent: bool = False
    ) -> None:
        """Note an input instant.

        Args:
            sample: The input.
            estimate: The receiver's values for the same channels, if it has any.
            error: The worst channel's error, in tolerances.
            sent: Whether a packet left since the instant before.
        """
        time_ns = sample.stamp_ns if sample.time_ns is None else sample.time_ns
        if self._stamp is not None:
            self._time += max(0, time_ns - self._stamp) / SECOND
        self._stamp = time_ns
        values, guess = array('d', sample.values), array('d', () if estimate is None else estimate)
        point = Point(self._time, channel_names(sample), values, guess, error)
        self.points.add(point, error if guess else -1.0)
        if sent:
            if self._sent is not None and self._time > self._sent:
                self.intervals.add((self._time, self._time - self._sent))
            self._sent = self._time
