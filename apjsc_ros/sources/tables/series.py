"""What a table would be if some of its columns named its series."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from apjsc_ros.core.signal.layout import MAX_CHANNELS
from apjsc_ros.core.signal.timebase import JUMP
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_missing, parse_number
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.sheet import key_of
from apjsc_ros.sources.tables.text import Row

MAX_WITNESSES = 8  # columns of numbers that are watched for jumps
JUMP_RATIO = 3  # how much further values move between series than within one

Key = tuple[str, ...]


@dataclass
class Series:
    last: int
    row: Row  # its latest
    empty: set[int]  # the columns in which it has had no value
    rows: int = 1
    span: int = 0

    @property
    def period(self) -> float:
        return self.span / (self.rows - 1) if self.span else math.inf


class Split:
    """What a table would be if ``keys`` named its series. ``shuffled`` rows need sorting."""

    def __init__(self, keys: Sequence[Column], numbers: Sequence[Column]) -> None:
        self.keys = keys
        self.series: dict[Key, Series] = {}
        self.shuffled = False
        self._numbers = {each.index for each in numbers}
        self._witnesses = witnesses = numbers[:MAX_WITNESSES]
        self._latest: Series | None = None
        self._rows = self._changes = 0
        self._mended = self.clashes = 0  # rows whose time fails to advance: only unsplit, or still
        self._across, self._within = [0.0] * len(witnesses), [0.0] * len(witnesses)

    @property
    def overflows(self) -> bool:
        return len(self.series) > MAX_CHANNELS

    @property
    def listing(self) -> str:
        return ' and '.join(repr(each.name) for each in self.keys)

    def add(self, stamp: int, row: Row) -> None:
        key = key_of(row, self.keys)
        if self.overflows or not any(key):
            return
        own, latest = self.series.get(key), self._latest
        self._rows += 1
        if own and 0 <= own.last - stamp < JUMP:
            self.clashes += 1
        elif latest and own is not latest and stamp <= latest.last:
            self._mended += 1
            self.shuffled |= stamp < latest.last and not (own and stamp < own.last)
        if latest and own is not latest:
            self._changes += 1
            if own:
                self._compare(row, latest.row, own.row)
        if own:
            own.span += max(0, stamp - own.last)
            own.rows, own.last, own.row = own.rows + 1, stamp, row
        else:
            own = self.series[key] = Series(stamp, row, set(self._numbers))
        if own.empty:
            own.empty = {n for n in own.empty if n >= len(row) or is_missing(row[n])}
        self._latest = own

    def _compare(self, row: Row, above: Row, own: Row) -> None:
        for place, column in enumerate(self._witnesses):
            with suppress(ValueError, IndexError):
                now, other, same = (
                    parse_number(each[column.index], column.mark) for each in (row, above, own)
                )
                if math.isfinite(now + other + same):
                    self._across[place] += abs(now - other)
                    self._within[place] += abs(now - same)

    def is_possible(self, rows: int) -> bool:
        """Whether nearly all ``rows`` have a key, keys recur, and series would be mixed up."""
        if self.overflows or self._rows < 0.9 * rows or not 1 < len(self.series) <= rows / 2:
            return False
        filled = [self._numbers - each.empty for each in self.series.values()]
        return self._mended > 0 or sum(map(len, filled)) > len(set().union(*filled))

    def is_evident(self) -> bool:
        """Whether the series overlap in time, unlike the stretches that a state or mode labels."""
        if self.names_quantities() or (self.is_named() and self._alternates()):
            return True
        if self._mends_time():
            return self.is_named() or self._interleaves()
        pairs = list(zip(self._across, self._within))
        jumpy = sum(across > JUMP_RATIO * within for across, within in pairs)
        return jumpy > sum(across < within for across, within in pairs) and self._takes_turns()

    def is_suspect(self) -> bool:
        named_in_words = self.is_named() and not any(each.numeric for each in self.keys)
        return named_in_words or self._mends_time() or self._takes_turns()

    def roughness(self) -> float:
        return len(self.keys) * sum(self._within) / self._changes

    def is_named(self) -> bool:
        return all(names.is_identity(each.name) for each in self.keys)

    def names_quantities(self) -> bool:
        keyed = all(names.is_series(each.name) and not each.numeric for each in self.keys)
        return keyed and names.is_bare([each.name for each in self._witnesses])

    def _mends_time(self) -> bool:
        return self._mended > self.clashes and 4 * self._mended >= self._changes

    def _interleaves(self) -> bool:
        """Whether the rows of all but the fastest series tend to come singly."""
        fastest = max(each.rows for each in self.series.values())
        return self._changes >= max(self._rows - fastest, len(self.series) + 1)

    def _takes_turns(self) -> bool:
        if any(each.numeric and not names.is_number_of_identity(each.name) for each in self.keys):
            return False
        return self._interleaves() and (self.is_named() or 4 * self._changes >= self._rows)

    def _alternates(self) -> bool:
        return self._takes_turns() and self._changes >= 0.9 * self._rows
