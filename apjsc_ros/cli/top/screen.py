"""Fitting the tables of ``apjsc top`` to a terminal, with what is wrong first."""

import sys
import textwrap
from collections import Counter

from apjsc_ros.cli.top.board import LEVELS, OK, View
from apjsc_ros.cli.top.columns import FLUSH_LEFT, Row, tables
from apjsc_ros.cli.top.text import clip, clip_middle, inert, width

COLOURS = ('32', '33', '31', '35')  # by level: green, yellow, red and magenta
STATE = max(map(len, LEVELS))  # columns
GAP = '  '
NAME_WIDTHS = (16, 60)  # to which a name may be cut, and beyond which it always is
CELL_WIDTH = 24
REMARK_LINES = 3  # which hold any of our own reasons, in 80 columns
LONGEST_TEXT = 1000  # characters that are looked at
UNLIMITED = sys.maxsize


def lines(
    view: View, columns: int = UNLIMITED, height: int = UNLIMITED, colour: bool = False
) -> list[str]:
    """Return at most ``height`` lines, of at most ``columns`` each."""
    parts = [_Table(rows, columns, colour) for rows in tables(view) if rows]
    room = height - 1
    shown = {}
    # Each gets an equal part of the height, and what a short one leaves goes to the longer ones.
    for place, part in enumerate(sorted(parts, key=lambda part: part.height)):
        shown[part] = part.lines(room // (len(parts) - place))
        room -= len(shown[part])
    return [clip(_summary(view), columns), *(line for part in parts for line in shown[part])]


class _Table:
    def __init__(self, rows: list[Row], columns: int, colour: bool) -> None:
        self._rows = sorted(rows, key=lambda row: -row.rank)
        self._columns, self._colour = columns, colour
        cells = [{title: _safe(text) for title, text in row.cells.items()} for row in self._rows]
        name, *titles = cells[0]
        widths = {
            title: min(CELL_WIDTH, max(len(title), longest))
            for title in titles
            if (longest := max(width(each[title]) for each in cells))
        }
        left = columns - STATE - len(GAP) - sum(size + len(GAP) for size in widths.values())
        longest = max(len(name), *(width(each[name]) for each in cells))
        self._widths = {name: min(longest, max(NAME_WIDTHS[0], left), NAME_WIDTHS[1]), **widths}
        self._blocks = [self._block(row, each) for row, each in zip(self._rows, cells)]
        self.height = 2 + sum(map(len, self._blocks))

    def lines(self, room: int) -> list[str]:
        header = clip(self._line('', {title: title for title in self._widths}), self._columns)
        result = ['', self._paint(header, '1')]
        for count, block in enumerate(self._blocks):
            if self.height > room and len(result) + len(block) >= room:
                levels = Counter(row.level for row in self._rows[count:])
                rest = f'{"":{STATE}}{GAP}and {levels.total():,} more: {_tally(levels)}'
                return [*result, clip(rest, self._columns)][-room:] if room > 0 else []
            result += block
        return result

    def _block(self, row: Row, cells: dict[str, str]) -> list[str]:
        """A reason goes beside its row if it fits there, and else below."""
        state, columns, remark = LEVELS[row.level], self._columns, _safe(row.remark)
        line, indent = self._line(state, cells), ' ' * (STATE + len(GAP))
        beside, below = f'{line}{GAP}{remark}'.rstrip(), []
        if width(beside) > columns and row.level != OK:
            beside, size = line.rstrip(), max(1, columns - len(indent))
            below = textwrap.wrap(remark, size)
            below[REMARK_LINES - 1 :] = filter(None, [' '.join(below[REMARK_LINES - 1 :])])
        first = clip(beside, columns)
        first = self._paint(first[: len(state)], COLOURS[row.level]) + first[len(state) :]
        return [first, *(clip(indent + each, columns) for each in below)]

    def _line(self, state: str, cells: dict[str, str]) -> str:
        parts = [f'{state:{STATE}}']
        for title, size in self._widths.items():
            text = clip_middle(cells[title], size)
            padding = ' ' * (size - width(text))
            parts.append(text + padding if title in FLUSH_LEFT else padding + text)
        return GAP.join(parts) if state else GAP.join(parts).rstrip()

    def _paint(self, text: str, code: str) -> str:
        return f'\x1b[{code}m{text}\x1b[0m' if self._colour else text


def _safe(text: str) -> str:
    return inert(text[:LONGEST_TEXT])


def _summary(view: View) -> str:
    links = Counter(robot.link.level for robot in view.robots)
    streams = Counter(each.level for robot in view.robots for each in robot.streams)
    return f'Links: {_tally(links)}.  Streams: {_tally(streams)}.'


def _tally(levels: Counter[int]) -> str:
    counts = (f'{count:,} {LEVELS[level]}' for level, count in sorted(levels.items(), reverse=True))
    return ', '.join(counts) or 'none'
