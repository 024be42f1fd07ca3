"""Putting the series of a long table side by side."""

import marshal
import math
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.timebase import JUMP
from apjsc_ros.sources.columns import Rows


class Piece(NamedTuple):
    """One row's values, and the channel at which its series starts."""

    stamp: int
    start: int
    values: list[float]


def in_time_order(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Sort on disk, so that memory stays flat. A series that starts afresh does so after all."""
    try:
        with closing(sqlite3.connect('', check_same_thread=False)) as store:
            store.execute('CREATE TABLE pieces (run, stamp, start, numbers)')
            store.executemany('INSERT INTO pieces VALUES (?, ?, ?, ?)', _with_runs(pieces))
            query = 'SELECT stamp, start, numbers FROM pieces ORDER BY run, stamp, rowid'
            for stamp, start, numbers in store.execute(query):
                yield Piece(stamp, start, marshal.loads(numbers))
    except (sqlite3.Error, OverflowError) as error:
        raise InputError(f'the rows cannot be sorted by time in $TMPDIR: {error}') from None


def _with_runs(pieces: Iterable[Piece]) -> Iterator[tuple[int, int, int, bytes]]:
    runs: Counter[int] = Counter()
    last: dict[int, int] = {}
    for stamp, start, values in pieces:
        runs[start] += last.get(start, stamp) - stamp >= JUMP
        last[start] = stamp
        yield runs[start], stamp, start, marshal.dumps(values)


def side_by_side(pieces: Iterable[Piece], width: int, window: float, counts: Counter[str]) -> Rows:
    """Make a sample of the rows within ``window`` of a first, until a series comes again."""
    values = [math.nan] * width
    members: dict[int, Piece] = {}
    opened = 0
    for piece in pieces:
        if piece.start in members and members[piece.start].stamp == piece.stamp:
            counts['skipped: repeated stamp'] += 1
            continue
        if members and (piece.start in members or not 0 <= piece.stamp - opened < window):
            yield opened, _joined(values, members, counts)
            members = {}
        if not members:
            opened = piece.stamp
        elif piece.stamp != opened:
            counts['moved: to the time of another series, by less than a period'] += 1
        members[piece.start] = piece
    if members:
        yield opened, _joined(values, members, counts)


def _joined(values: list[float], members: Mapping[int, Piece], counts: Counter[str]) -> list[float]:
    for start, piece in members.items():
        values[start : start + len(piece.values)] = piece.values
    if sum(len(piece.values) for piece in members.values()) < len(values):
        counts['filled: a series with no row keeps its value'] += 1
    return list(values)
