"""A table's file as rows of cells, each with its time."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import filterfalse, islice
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.tables.cells import is_missing, parse_number
from apjsc_ros.sources.tables.clock import Clock, Timer
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.lists import spread_rows
from apjsc_ros.sources.tables.rate import sub_frame
from apjsc_ros.sources.tables.survey import survey
from apjsc_ros.sources.tables.text import (
    SPACE,
    Row,
    detect_encoding,
    is_comment,
    read_lines,
    without_remark,
)

HEAD_LINES = 300  # the survey sees this many lines besides comments,
HEAD_SIZE = 400_000  # or fewer once they have this many characters
ENOUGH_CELLS = 20  # to tell what a column holds


class Sheet:
    """``length`` is about how many rows there are."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self._path, self._warn = path, warn
        self._encoding = detect_encoding(path)
        head = _head(read_lines(path, self._encoding))
        if not head:
            raise InputError(f'{path} is empty')
        try:
            self.survey = survey(head, path.name)
        except InputError as error:
            raise InputError(f'{path}: {error}') from None
        for warning in self.survey.warnings:
            warn(warning)
        if self._encoding == 'cp1252':
            warn('the text is not Unicode, so column names are read as Windows-1252')
        bytes_each = {'16': 2, '32': 4}.get(self._encoding[4:6], 1)
        self.length = (
            path.stat().st_size * len(head) // (sum(len(line) + 1 for line in head) * bytes_each)
        )

    def look_further(self, columns: Sequence[Column]) -> list[Column]:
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

    def timed_rows(
        self, clock: Clock, counts: Counter[str], keys: Sequence[Column] = ()
    ) -> Iterator[tuple[int, Row]]:
        """Yield the rows that have a time and line up. Each series in ``keys`` is timed apart."""
        delimiter, columns = self.survey.delimiter, self.survey.columns
        most = columns[-1].index + 1
        # With white space, a row that lacks a cell does not show which.
        numeric = (each.index + 1 for each in columns if each.numeric)
        least = max(numeric, default=0) if delimiter == SPACE else 0
        timers: defaultdict[tuple[str, ...], Timer] = defaultdict(clock.start)
        for row in self._rows():
            if '#' in row[-1] or len(row) > most:
                row = without_remark(row)
            try:
                stamp = timers[key_of(row, keys) if keys and clock.counted else ()](row)
            except (ValueError, IndexError):
                if ''.join(row).strip():
                    counts['skipped: no readable time'] += 1
                continue
            if len(row) < least:
                counts['skipped: too few cells'] += 1
            elif ''.join(row[most:]).strip():
                counts['skipped: too many cells'] += 1
            else:
                yield stamp, row

    def _rows(self) -> Iterator[Row]:
        lines = read_lines(self._path, self._encoding)
        rows = spread_rows(lines, self.survey.delimiter, self.survey.lists)
        data = filterfalse(is_comment, islice(rows, len(self.survey.preamble), None))
        return self._first_section(data) if sub_frame(self.survey) else data

    def _first_section(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Vicon puts tables with other columns below the first, each under a title."""
        for row in rows:
            if row[0][:1].isalpha() and not ''.join(row[1:]).strip():
                self._warn(f'only the first section is read; save {row[0]!r} as a file of its own')
                return
            yield row


def key_of(row: Row, keys: Sequence[Column]) -> tuple[str, ...]:
    """Return the cells that say which series a row belongs to."""
    return tuple([row[each.index].strip() if each.index < len(row) else '' for each in keys])


def read_cells(
    row: Row, columns: Sequence[Column], previous: Sequence[float], counts: Counter[str]
) -> list[float]:
    """Return a row's values, with ``previous`` in its empty cells, or none to skip it."""
    if len(row) <= columns[-1].index:
        counts['skipped: too few cells'] += 1
        return []
    values, empty = list(previous) or [math.nan] * len(columns), 0
    for place, column in enumerate(columns):
        if is_missing(row[column.index]):
            empty += 1
            continue
        try:
            values[place] = parse_number(row[column.index], column.mark)
        except ValueError:
            counts[f'skipped: not a number in {column.name!r}'] += 1
            return []
    if empty == len(columns):
        counts['skipped: selected cells are empty'] += 1
        return []
    if empty:
        counts['filled: empty cells keep the value above'] += 1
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
