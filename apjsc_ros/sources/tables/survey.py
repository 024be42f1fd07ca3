"""Working out a table's delimiter and columns from its first lines."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.sources.tables.cells import decimal_mark, is_missing, is_number, is_value
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.groups import qualify
from apjsc_ros.sources.tables.header import find_header, is_data
from apjsc_ros.sources.tables.lists import find_lists, spread_rows
from apjsc_ros.sources.tables.text import SPACE, Row, is_comment, split_rows, without_remark

MAX_COLUMNS = 10_000
DELIMITERS = ('\t', ';', ',', '|', SPACE)  # the first wins a tie


@dataclass(frozen=True)
class Survey:
    file: str
    delimiter: str
    lists: Mapping[int, int]  # how many numbers each cell holds, in the columns that hold several
    preamble: Sequence[Row]  # the rows above the data
    columns: Sequence[Column]
    rows: int  # rows of data that were looked at
    warnings: Sequence[str]

    def named(self, wanted: str, flag: str) -> Column:
        """Return the column that a flag gives by name, or by number from 1."""
        by_name = {each.name: each for each in self.columns}
        by_number = {str(each.index + 1): each for each in self.columns}
        if found := by_name.get(wanted) or by_name.get(wanted.strip('# ')) or by_number.get(wanted):
            return found
        raise InputError(f'{flag} {wanted!r} is not a column; {suggest(wanted, by_name)}')


def survey(lines: Sequence[str], file: str) -> Survey:
    """Describe the table that starts with ``lines``."""
    delimiter = max(DELIMITERS, key=lambda delimiter: _fit(lines, delimiter))
    lists = find_lists(lines, delimiter)
    rows = list(spread_rows(lines, delimiter, lists))
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(f'it has more than the limit of {MAX_COLUMNS:,} columns')
    data = {index: without_remark(row) for index, row in enumerate(rows) if is_data(row)}
    if not data:
        return _single_column(lines, file)
    width = Counter(map(len, data.values())).most_common(1)[0][0]
    start, header, above, units, unused = find_header(lines, rows, data, width, delimiter)
    header = qualify(header, rows[:above])
    body = [row for index, row in data.items() if index >= start]
    columns, warnings = _columns(body, header, units, max(width, len(header)), delimiter)
    if unused:
        warnings.append(
            f'{unused[:60]!r} does not name {width} columns, so they are numbered; '
            'if it states a unit of time, pass that with --time-unit'
        )
    return Survey(file, delimiter, lists, rows[:start], columns, len(body), warnings)


def _single_column(lines: Sequence[str], file: str) -> Survey:
    """Describe a table with one number a line, which only a sample rate can time."""
    rows = list(split_rows(lines, ';'))
    data = [index for index, row in enumerate(rows) if len(row) == 1 and is_number(row[0])]
    if len(data) < 2 or 2 * len(data) < len(rows) - data[0]:
        raise InputError(f'no row holds a time and a number; the last read is {lines[-1][:60]!r}')
    above = rows[: data[0]]
    header = [row[0].strip() for row in above[-1:] if not is_comment(row)]
    columns, warnings = _columns([rows[index] for index in data], header, (), 1, ';')
    return Survey(file, ';', {}, above, columns, len(data), warnings)


def _fit(lines: Sequence[str], delimiter: str) -> int:
    """Count the digits that end up in readable cells if the last lines are split this way."""
    total = 0
    for row in spread_rows(lines[-100:], delimiter, find_lists(lines, delimiter)):
        values = [cell for cell in row[:50] if is_value(cell)]
        if len(values) > 1:
            total += len(re.findall(r'\d', ''.join(values)))
    return total


def _columns(
    body: Sequence[Row], header: Row, units: Row, width: int, delimiter: str
) -> tuple[list[Column], list[str]]:
    content = [
        [row[index].strip() for row in body if index < len(row) and not is_missing(row[index])]
        for index in range(width)
    ]
    marks = list(map(decimal_mark, content))
    proven = Counter(filter(None, marks)).most_common(1)
    usual = proven[0][0] if proven else ',' if delimiter == ';' else '.'
    warnings = []
    if not proven:
        doubtful = (cell for cells in content for cell in cells if ',' in cell and is_number(cell))
        if cell := next(doubtful, ''):
            role = 'a decimal mark' if usual == ',' else 'a thousands separator'
            warnings.append(f'the comma in {cell!r} is read as {role}')
    columns = []
    seen: Counter[str] = Counter()
    for index, cells in enumerate(content):
        given = ''.join(header[index : index + 1])
        if given or cells:
            name = given or f'column{index + 1}'
            seen[name] += 1
            name += f' (column {index + 1})' if seen[name] > 1 else ''
            unit = ''.join(units[index : index + 1])
            columns.append(Column(index, name, bool(given), cells, marks[index] or usual, unit))
    return columns, warnings
