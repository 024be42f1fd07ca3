"""Cells that hold a list of numbers, spread over a column for each."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from apjsc_ros.core.signal.layout import MAX_CHANNELS
from apjsc_ros.sources.tables.cells import decimal_mark, is_missing, is_number
from apjsc_ros.sources.tables.text import SPACE, Row, is_comment, split_rows

_LIST = re.compile(r"(?:array|tensor)\((?:'\w', *)?(\[.*\])[^\]]*\)|(\[.*\]|\(.*[,; ].*\))")
_NUMPY_SCALAR = re.compile(r'np\.\w+')


def parse_list(cell: str) -> list[str]:
    """Return the numbers in ``[1, 2]``, ``(1, 2)``, ``[1. 2.]`` or ``array([1, 2])``, or none."""
    if not (match := _LIST.fullmatch(cell.strip())):
        return []
    text = _NUMPY_SCALAR.sub('', match[1] or match[2])
    items = re.findall(r'[^][(),;\s]+', text.replace(',', '.') if ';' in text else text)
    return items if all(is_number(item, '.') or is_missing(item) for item in items) else []


def find_lists(lines: Sequence[str], delimiter: str) -> dict[int, int]:
    """Return the length of the lists in each column that mostly holds lists, all as long."""
    lines = lines[-100:]
    if not any(re.search(r'[\[(][\s\[]*(np\.|nan|inf|[-+.\d])', line) for line in lines):
        return {}
    columns: defaultdict[int, list[str]] = defaultdict(list)
    for row in split_rows(_quoted(lines, delimiter), delimiter):
        for index, cell in enumerate(() if is_comment(row) else row):
            if not _is_empty(cell):
                columns[index].append(cell)
    bare = (cell for cells in columns.values() for cell in cells if '(' not in cell)
    mark = decimal_mark(bare) or (',' if delimiter == ';' else '.')
    lengths = {
        index: [len(parse_list(cell)) for cell in cells]
        for index, cells in columns.items()
        if not _are_negatives(cells, mark)
    }
    return {
        index: max(found)
        for index, found in lengths.items()
        if len(set(found) - {0}) == 1
        and max(found) <= MAX_CHANNELS
        and 2 * found.count(0) <= len(found) > 1
    }


def spread_rows(lines: Iterable[str], delimiter: str, lists: Mapping[int, int]) -> Iterator[Row]:
    """Yield the cells of each row, in which a name ``p`` above lists becomes ``p[0]``, ..."""
    if not lists:
        return split_rows(lines, delimiter)
    return (_spread(row, lists) for row in split_rows(_quoted(lines, delimiter), delimiter))


def _spread(row: Row, lists: Mapping[int, int]) -> Row:
    cells: list[str] = []
    for index, cell in enumerate(row):
        if index not in lists:
            cells.append(cell)
        elif len(items := parse_list(cell)) == lists[index]:
            cells += items
        elif _is_empty(cell):
            cells += [''] * lists[index]
        else:
            cells += [f'{cell.strip()}[{place}]' for place in range(lists[index])]
    return cells


def _are_negatives(cells: Sequence[str], mark: str) -> bool:
    """Whether ``(1,5)`` or ``(1,234.5)`` is one number. ``(100,200)`` needs others beside it."""
    listed = [cell for cell in cells if parse_list(cell)]
    if not all(is_number(cell, mark) for cell in listed):
        return False
    single = (cell for cell in cells if len(parse_list(cell)) < 2 and is_number(cell, mark))
    return any(single) or all(mark in cell for cell in listed)


def _is_empty(cell: str) -> bool:
    return is_missing(cell) or cell.strip() == '[]'


def _quoted(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Quote the lists that were printed without, so that the delimiter does not cut them."""
    edge = r'\s' if delimiter == SPACE else re.escape(delimiter)
    bare = re.compile(rf'(^|{edge}) ?([\[(][-+\d\s.,;einaf]*[\])])(?= ?({edge}|$))')
    return (line if '"' in line else bare.sub(r'\1"\2"', line) for line in lines)
