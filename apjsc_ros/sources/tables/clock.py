"""Deciding what gives a table's rows their time."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.tables import names, rate, units
from apjsc_ros.sources.tables.cells import parse_duration, parse_moment
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.survey import Survey
from apjsc_ros.sources.tables.text import Row
from apjsc_ros.sources.tables.times import (
    NO_TIME,
    choose_time,
    echoed_stamp,
    find_times,
    other_parts,
    rises,
)

Timer = Callable[[Row], int]  # gives nanoseconds, or raises ValueError or IndexError


class Clock(NamedTuple):
    start: Callable[[], Timer]  # for one pass over the rows
    columns: set[int]  # every column that holds a time or numbers the rows, used or not
    source: str  # where time comes from, in words
    counted: bool = False  # whether a row's time depends on the rows before it


def find_clock(
    survey: Survey,
    column: str | None,
    unit: str | None,
    sample_rate: float | None,
    warn: Callable[[str], None],
) -> Clock:
    """Time the rows as the user says, else by a column, else by the rate in the header."""
    main = survey.named(column, '--time-column') if column else None
    if sample_rate is not None:
        if unit:
            raise InputError('--time-unit and --sample-rate exclude each other')
        return _by_rate(survey, sample_rate, main, 'given')
    scale = units.given_unit(unit) if unit else None
    stated = None if main or scale else rate.stated_rate(survey)
    if stated and not _keeps_time(survey, stated):
        return _by_rate(survey, stated, None, 'stated in the header')
    if not column and scale in (None, SECOND) and (stamp := echoed_stamp(survey.columns)):
        return _by_columns(survey, stamp, SECOND, ', as ros2 topic echo writes a stamp')
    main = main or choose_time(survey, find_times(survey.columns), warn)
    if not main.readings:
        raise InputError(
            f'column {main.name!r} holds {"".join(main.cells[:1])!r}, which is neither a '
            'number nor an ISO 8601 time; choose another with --time-column'
        )
    rest = other_parts(main, survey.columns)
    if sum(main.signs) < 0 and not rest:
        raise InputError(f'time runs backwards in column {main.name!r}; sort the rows by it')
    scale = scale or units.find_unit(main, survey, warn)
    sure = column or main.time_rank < names.OTHER
    return _by_columns(survey, [main, *rest], scale, '' if sure else f'; {NO_TIME}')


def _by_columns(survey: Survey, parts: Sequence[Column], unit: int, remark: str) -> Clock:
    main = parts[0]
    readers = [_reader(main, unit), *(_reader(each, 1) for each in parts[1:])]
    serial = unit == units.DAY and main.readings[0] > units.SERIAL_OF_1970
    origin = units.SERIAL_OF_1970 * unit if serial and not main.holds_moments else 0

    def read(row: Row) -> int:
        return sum([parse(row[index]) for index, parse in readers]) - origin

    listing = ' and '.join(repr(each.name) for each in parts)
    scale = '' if main.holds_moments or parts[1:] else f', in {units.WORDS[unit]}'
    source = f'column{"s" if parts[1:] else ""} {listing}{scale}{remark}'
    return Clock(lambda: read, _aside(survey, *parts), source)


def _by_rate(survey: Survey, hertz: float, counter: Column | None, origin: str) -> Clock:
    counter = counter or next(filter(rate.is_counter, survey.columns), None)
    start = partial(rate.timer, hertz, counter, rate.sub_frame(survey) if counter else None)
    start()  # refuses an impossible rate
    counted = f'column {counter.name!r}' if counter else 'the row number'
    return Clock(start, _aside(survey, counter), f'{counted} at {hertz:g} Hz, as {origin}', True)


def _aside(survey: Survey, *used: Column | None) -> set[int]:
    counters = [*filter(rate.is_counter, survey.columns), rate.sub_frame(survey)]
    return {each.index for each in (*find_times(survey.columns), *counters, *used) if each}


def _keeps_time(survey: Survey, hertz: float) -> bool:
    """Whether a column is a better clock than the rate that the header states."""
    if echoed_stamp(survey.columns):
        return True
    if clocks := find_times(survey.columns):
        try:
            units.find_unit(min(clocks, key=lambda each: each.time_rank), survey, lambda _: None)
        except InputError:
            return not any(map(rate.is_counter, survey.columns))
        return True
    return any(
        math.isclose(each.usual_step * hertz * unit, SECOND, rel_tol=0.2)
        for each in survey.columns
        if rises(each)
        for unit in (SECOND, 1_000_000, 1_000, 1)
        if unit == SECOND or (each.index == 0 and not each.named)
    )


def _reader(column: Column, unit_ns: int) -> tuple[int, Callable[[str], int]]:
    if column.holds_moments:
        return column.index, parse_moment
    return column.index, partial(parse_duration, mark=column.mark, unit_ns=unit_ns)
