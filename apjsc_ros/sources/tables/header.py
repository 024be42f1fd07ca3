"""Telling a table's header from the titles, comments and export details around it."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.tables import names, unit_rows
from apjsc_ros.sources.tables.cells import is_missing, is_moment, is_value
from apjsc_ros.sources.tables.text import COMMENT, SPACE, Row, is_comment


class Header(NamedTuple):
    start: int  # rows above the data
    names: Row = ()
    above: int = 0  # rows above the names
    units: Row = ()
    unused: str = ''  # a line that looks like a header but does not fit the rows


def is_data(row: Row) -> bool:
    return not is_comment(row) and sum(map(is_value, row)) > 1 and not _is_numbered(row)


def find_header(
    lines: Sequence[str], rows: Sequence[Row], data: dict[int, Row], width: int, delimiter: str
) -> Header:
    """Pick from ``rows``, of which ``data`` hold values. One that names a time is preferred."""
    examples = list(data.values())[-20:]
    filled = sorted(map(_filled, examples))[len(examples) // 2]
    titles: dict[int, Row] = {}
    below: dict[int, list[Row]] = {}  # the rows of units under each title
    for index, row in enumerate(rows[: max(data)]):
        cells = [cell.strip() for cell in (COMMENT.sub('', row[0]), *row[1:])]
        if index in data:
            continue
        if delimiter == SPACE:
            cells = _regroup(cells, lines[index], width)
        last = next(reversed(titles), -1)
        adjacent = titles and index == last + 1 + len(below[last])
        if adjacent and unit_rows.is_unit_row(cells, titles[last]):
            # With white space, a row that lacks a cell does not show which.
            below[last].append(cells if delimiter != SPACE or len(cells) == width else ())
            continue
        if all(map(is_missing, cells)) or (any(map(is_value, cells)) and not _is_numbered(cells)):
            continue
        if len(cells) == width - 1 and not is_comment(row):
            cells = _name_the_extra_column(
                cells, next(iter(data.values())), quoted='"' in lines[index]
            )
        if is_comment(row) or delimiter == SPACE:
            fits = len(cells) == width
        else:
            fits = sum(map(bool, cells)) > 1 and (len(cells) >= filled or _names_time(cells))
        if fits:
            titles[index], below[index] = cells, []
    header = _pick(titles, rows, list(data), width)
    if header.names:
        units = below[header.above]
        header = header._replace(start=header.start + len(units), units=unit_rows.merge(units))
    if 0 < len(header.names) < filled:
        raise InputError(
            f'the header names {len(header.names)} columns but the rows have {filled}; '
            'if commas are decimal marks too, separate the columns with semicolons'
        )
    if not header.names and header.start and _names_time(rows[header.start - 1]):
        return header._replace(unused=lines[header.start - 1])
    return header


def _pick(titles: dict[int, Row], rows: Sequence[Row], data: Sequence[int], width: int) -> Header:
    timed = [index for index, cells in titles.items() if _names_time(cells)]
    first = next(index for index in data if index > min(timed, default=-1))
    above = [index for index in titles if index < first]
    plain = [index for index in above if not is_comment(rows[index])]
    last = max(plain or above, default=None)
    if last is None:  # rows with one bad cell are data too, and are counted when skipped
        flawed = (n for n in range(first) if len(rows[n]) == width and any(map(is_value, rows[n])))
        return Header(next(flawed, first))
    chosen = max((index for index in timed if index < first), default=last)
    if plain and (chosen not in plain or _filled(titles[last]) > _filled(titles[chosen])):
        chosen = last
    return Header(chosen + 1, titles[chosen], chosen)


def _regroup(words: Row, line: str, width: int) -> list[str]:
    """Put the words of names such as ``Gyro X (deg/s)`` together again."""
    text = COMMENT.sub('', line).strip()
    ways = (
        [word for word in words if word],
        re.split(r'\s+(?![\s(\[])', text),  # a unit belongs to the word before it
        re.split(r'\s\s+|\t', text),
        re.split(r'(?<=[)\]])\s+', text),  # each name ends with its unit
    )
    return next((way for way in ways if len(way) == width), ways[0])


def _name_the_extra_column(cells: Row, example: Row, *, quoted: bool) -> list[str]:
    """White space splits a date from its time of day, and R does not name its row numbers."""
    for index, (day, time) in enumerate(pairwise(example)):
        if is_moment(day) and is_moment(f'{day} {time}'):
            return [*cells[:index], '', *cells[index:]]
    return ['', *cells] if quoted and example[0] == '1' else list(cells)


def _names_time(cells: Row) -> bool:
    return min(map(names.time_rank, cells)) < names.OTHER


def _is_numbered(row: Row) -> bool:
    """Whether the row is a header such as ``time,0,1,2``."""
    return names.time_rank(row[0]) == names.TIME and all(map(str.isdigit, row[1:]))


def _filled(row: Row) -> int:
    """The row's width without the empty cells at its end."""
    return max((index for index, cell in enumerate(row, 1) if cell.strip()), default=0)
