"""Noticing that several sources take turns in what is carried as one signal."""

import math
import re
from collections import Counter, deque
from collections.abc import Mapping, Sequence

from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.core.signal.rotation import align, angle

OFTEN = 0.05  # of the samples, and at least ...
FEWEST = 10  # ... this many times
MOST_SOURCES = 32
APART = 0.05  # metres or radians between two sources, below which they hardly disagree
SPIKE = 4  # times the distance between a sample's neighbours, by which it stands off from both
ALIKE = 0.2  # two sources stay about as far apart from one turn to the next, and noise does not
SPINNING = 1.5  # radians in a step; a wheel that fast seems to go back and forth by itself
_PLACE = re.compile(r'position(?!_)|translation|rotation|orientation(?!_)')
_LABEL = re.compile(r'(^|[._])(id|name|ns|instance)$')


class Turns:
    """Watches one item for labels that come back, and for places that are left and come back."""

    def __init__(self, first: Sample) -> None:
        layout = first.layout
        self._labels = {i: name for i, name in enumerate(layout.held) if _LABEL.search(name)}
        self._seen: dict[int, list[object]] = {index: [] for index in self._labels}
        self._channels = [i for i, name in enumerate(layout.channels) if _PLACE.search(name)]
        self._last, self._places = first.values, deque[Sequence[float]](maxlen=3)
        self._returns: Counter[str] = Counter()
        self._samples, self._spikes, self._size = 0, 0, 0.0

    @property
    def label(self) -> str:
        """The held field that tells the sources apart, or ''."""
        return next((n for n, count in self._returns.items() if is_often(count, self._samples)), '')

    @property
    def has_two_places(self) -> bool:
        return is_often(self._spikes, self._samples)

    def add(self, sample: Sample) -> None:
        self._samples += 1
        for index, seen in self._seen.items():
            if seen[-1:] != [value := sample.held[index]]:
                if value in seen:
                    self._returns[self._labels[index]] += 1
                    seen.remove(value)
                seen[:] = [*seen[-MOST_SOURCES:], value]
        if self._channels:
            rotations, last = sample.layout.rotations, self._last
            now = self._last = align(sample.values, last, rotations)
            if any((angle(now[i : i + 4], last[i : i + 4]) or 0) > SPINNING for i in rotations):
                self._places.clear()
            self._places.append([self._last[index] for index in self._channels])
        if len(self._places) == 3:
            before, middle, after = self._places
            size = min(math.dist(before, middle), math.dist(middle, after))
            if size > max(APART, SPIKE * math.dist(before, after)):
                self._spikes += abs(size - self._size) < ALIKE * size
                self._size = size


def is_often(count: int, samples: int) -> bool:
    return count >= max(FEWEST, OFTEN * samples)


def rivalry(turns: Mapping[str, Turns], counts: Counter[str], samples: int) -> list[str]:
    """Return a line for each sign of two publishers. ``counts`` are the recording's."""
    cure = 'as when two publishers give it; no tolerance mends that, so silence one of them'
    lines = []
    for item, each in turns.items():
        if item and each.label.endswith('header.frame_id'):
            lines.append(f'{item} keeps changing its parent frame, {cure}')
        elif each.has_two_places and not each.label:
            lines.append(f'{item or "it"} goes back and forth between two places, {cure}')
    late = counts['skipped: stamp out of order'] + counts['restarted: time jumped back']
    if not lines and is_often(late, samples):
        lines.append(
            f'{"the stamps of an item" if any(turns) else "its stamps"} keep going back, {cure}'
        )
    return lines
