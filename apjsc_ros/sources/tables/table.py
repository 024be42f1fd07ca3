"""A table as a stream of samples."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import filterfalse, islice
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_missing, is_number, parse_number
from apjsc_ros.sources.tables.clock import Clock
from apjsc_ros.sources.tables.survey import Column, survey
from apjsc_ros.sources.tables.text import (
    SPACE,
    Row,
    detect_encoding,
    is_comment,
    read_lines,
    split_rows,
    without_remark,
)

HEAD_LINES = 300  # the survey sees this many lines besides comments,
HEAD_SIZE = 400_000  # or fewer once they have this many characters
ENOUGH_CELLS = 20  # to tell what a column holds
UNIT_LENGTH = 0.01  # how far rounding may take a quaternion's length from 1


class Table(Recording):
    """Every numeric column is a channel, apart from times and row numbers."""

    def __init__(self, path: Path, time_column: str | None, time_unit: str | None) -> None:
        super().__init__(path)
        self._encoding = detect_encoding(path)
        head = _head(read_lines(path, self._encoding))
        if not head:
            raise InputError(f'{path} is empty')
        try:
            self._survey = survey(head)
            self._clock = Clock(self._survey, time_column, time_unit, self.warn)
        except InputError as error:
            raise InputError(f'{path}: {error}') from None
        self.warnings += self._survey.warnings
        if self._encoding == 'cp1252':
            self.warn('the text is not Unicode, so column names are read as Windows-1252')
        bytes_each = {'16': 2, '32': 4}.get(self._encoding[4:6], 1)
        self.length = (
            path.stat().st_size * len(head) // (sum(len(line) + 1 for line in head) * bytes_each)
        )

    def samples(self, fields: Sequence[str] = ()) -> Iterator[Sample]:
        columns = self._select(Selection(fields))
        layout = Layout(tuple(column.name for column in columns), _rotations(columns))
        timebase = Timebase()
        self.counts = timebase.counts
        indexes = [column.index for column in columns]
        plain = all(column.mark == '.' for column in columns)
        previous: list[float] = []
        for stamp, row in self._timed_rows():
            try:
                values = [float(row[index]) for index in indexes] if plain else []
            except (ValueError, IndexError):
                values = []
            values = values or self._read_with_care(row, columns, previous)
            if values and timebase.place(stamp) is not None:
                previous = values
                yield Sample(stamp, layout, values)
        if not previous:
            raise self._nothing_usable()

    def _select(self, selection: Selection) -> list[Column]:
        columns = self._survey.columns
        selection.check([column.name for column in columns])
        has_header = any(column.named for column in columns)
        chosen = []
        for column in self._look_further(
            [each for each in columns if selection.selects(each.name)]
        ):
            is_index = has_header and not column.named and column.index == 0
            aside = is_index or column.index in self._clock.columns
            asked = column.name in selection.wanted
            if not asked and (aside or names.is_bookkeeping(column.name)):
                continue
            first = ''.join(column.cells[:1])
            fault = f'holds {first!r}, not a number' if first else 'is empty'
            if first and column.numeric:
                chosen.append(column)
            elif asked:
                raise InputError(f'column {column.name!r} {fault}')
            elif not first or any(map(str.isdigit, first)):
                self.warn(f'column {column.name!r} is left out: it {fault}')
        if not chosen:
            raise InputError(f'{self.path}: no column of numbers is selected besides the time')
        return chosen

    def _look_further(self, columns: Sequence[Column]) -> list[Column]:
        """Find cells for the columns that the survey saw empty, as when a topic starts late."""
        late: dict[int, list[str]] = {each.index: [] for each in columns if not each.cells}
        waiting = set(late)
        for row in self._rows():
            if not waiting:
                break
            for index in [
                each for each in waiting if each < len(row) and not is_missing(row[each])
            ]:
                late[index].append(row[index].strip())
                if len(late[index]) == ENOUGH_CELLS:
                    waiting.remove(index)
        return [replace(each, cells=late.get(each.index, each.cells)) for each in columns]

    def _rows(self) -> Iterator[Row]:
        rows = split_rows(read_lines(self.path, self._encoding), self._survey.delimiter)
        return filterfalse(is_comment, islice(rows, self._survey.start, None))

    def _timed_rows(self) -> Iterator[tuple[int, Row]]:
        """Yield the rows that have a time and whose cells line up with the columns."""
        delimiter, columns = self._survey.delimiter, self._survey.columns
        most = columns[-1].index + 1
        # With white space, a row that lacks a cell does not show which.
        least = max(each.index + 1 for each in columns if each.numeric) if delimiter == SPACE else 0
        for row in self._rows():
            if '#' in row[-1] or len(row) > most:
                row = without_remark(row)
            try:
                stamp = self._clock.read(row)
            except (ValueError, IndexError):
                if ''.join(row).strip():
                    self.counts['skipped: no readable time'] += 1
                continue
            if len(row) < least:
                self.counts['skipped: too few cells'] += 1
            elif ''.join(row[most:]).strip():
                self.counts['skipped: too many cells'] += 1
            else:
                yield stamp, row

    def _read_with_care(
        self, row: Row, columns: Sequence[Column], previous: Sequence[float]
    ) -> list[float]:
        """Return the values of a row that ``float`` alone cannot read, or none to skip it."""
        if len(row) <= columns[-1].index:
            self.counts['skipped: too few cells'] += 1
            return []
        values, empty = list(previous) or [math.nan] * len(columns), 0
        for place, column in enumerate(columns):
            if is_missing(row[column.index]):
                empty += 1
                continue
            try:
                values[place] = parse_number(row[column.index], column.mark)
            except ValueError:
                self.counts[f'skipped: not a number in {column.name!r}'] += 1
                return []
        if empty == len(columns):
            self.counts['skipped: selected cells are empty'] += 1
            return []
        if empty:
            self.counts['filled: empty cells keep the value above'] += 1
        return values


def _head(lines: Iterable[str]) -> list[str]:
    head, size, rows = [], 0, 0
    for line in lines:
        head.append(line)
        size += len(line)
        rows += not is_comment([line])
        if rows == HEAD_LINES or (size > HEAD_SIZE and len(head) > 2):
            break
    return head


def _rotations(columns: Sequence[Column]) -> tuple[int, ...]:
    """Find the quaternions: four columns that are named as one and have unit length."""
    starts: list[int] = []
    for start in range(len(columns) - 3):
        parts = columns[start : start + 4]
        if (starts and start < starts[-1] + 4) or not names.is_quaternion([p.name for p in parts]):
            continue
        lengths = [
            math.hypot(*(parse_number(cell, part.mark) for cell, part in zip(cells, parts)))
            for cells in zip(*(part.cells for part in parts))
            if all(is_number(cell, part.mark) for cell, part in zip(cells, parts))
        ]
        lengths = [length for length in lengths if length > 0]  # all zeros means "unknown"
        if sum(abs(length - 1) < UNIT_LENGTH for length in lengths) > 0.9 * len(lengths):
            starts.append(start)
    return tuple(starts)
