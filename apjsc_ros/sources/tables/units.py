"""The unit of a table's time column."""

import math
import re
from collections.abc import Callable

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.survey import Survey

DAY = 86_400 * SECOND
WORDS = {
    1: 'nanoseconds',
    1_000: 'microseconds',
    1_000_000: 'milliseconds',
    SECOND: 'seconds',
    60 * SECOND: 'minutes',
    3600 * SECOND: 'hours',
    DAY: 'days',
}
EPOCH_SECONDS = (9e8, 4.2e9)  # from 1998 to 2103
EPOCH_STEP = 10  # seconds; rows further apart suggest a finer unit counted from boot
SERIAL_DAYS = (36_526, 54_789)  # from 2000 to 2050, as spreadsheets count
SERIAL_OF_1970 = 25_569
LOGGER_PERIODS = (5, 10, 15, 20, 30, 60)  # seconds
FASTEST_STEP = 5e-5  # seconds; only a round step is believed below it


def given_unit(unit: str) -> int:
    if found := DAY if unit in ('d', 'days') else names.time_unit(unit):
        return found
    raise InputError(f'--time-unit must be s, ms, us, ns or d, not {unit!r}')


def find_unit(column: Column, survey: Survey, warn: Callable[[str], None]) -> int:
    """Return the nanoseconds in the unit, or refuse to guess."""
    if stated := _stated(column, survey):
        return stated
    times, step = column.readings, column.usual_step
    middle = times[len(times) // 2]
    for unit in (SECOND, 1_000_000, 1_000, 1):
        seconds = middle * unit / SECOND
        if EPOCH_SECONDS[0] < seconds < EPOCH_SECONDS[1] and step * unit < EPOCH_STEP * SECOND:
            return unit
    if SERIAL_DAYS[0] < middle < SERIAL_DAYS[1] and 0 < step < 0.99 and not _is_round(step):
        if step < FASTEST_STEP or any(_near(step * 86_400, each) for each in LOGGER_PERIODS):
            warn(f"{column.name!r} is read as a spreadsheet's days; --time-unit settles it")
            return DAY
        if _near(step * 1440, round(step * 1440)):
            warn(f"{column.name!r} is read as seconds; for a spreadsheet's days, --time-unit d")
    if step >= 1000 and _is_px4_stamp(column) and re.search(r'_[a-z]+_\d\.csv$', survey.file):
        warn(f'{column.name!r} is read as microseconds, as from ulog2csv; --time-unit settles it')
        return 1_000
    if step >= 2 or 0 < step < 1e-6:
        raise InputError(
            f'the unit of {column.name!r} is ambiguous: it advances by {step:g} a row; '
            'settle it with --time-unit s, ms, us or ns'
        )
    if step > 0.99:
        warn(f'{column.name!r} advances by {step:g} a row, read as seconds; --time-unit settles it')
    return SECOND


def _stated(column: Column, survey: Survey) -> int | None:
    """Return the unit that the header states, or that the program which wrote it always uses."""
    if column.holds_moments:
        return 1
    stated = names.time_unit(column.unit)
    if column.time_rank < names.OTHER or column.name.endswith((')', ']')):
        stated = names.time_unit(column.name) or stated
    if stated:
        return stated
    if 'days' in names.words(f'{column.name} {column.unit}'):
        return DAY
    if column.name.startswith(('%time', 'field.')) and all(map(str.isdigit, column.cells)):
        return 1  # rostopic echo -p
    if column.name == '__time':
        return SECOND  # PlotJuggler
    sampled = any(each.name == 'timestamp_sample' for each in survey.columns)
    return 1_000 if sampled and _is_px4_stamp(column) else None


def _is_px4_stamp(column: Column) -> bool:
    return column.name in ('timestamp', 'timestamp_sample') and all(map(str.isdigit, column.cells))


def _is_round(step: float) -> bool:
    return math.isclose(step, float(f'{step:.2g}'), rel_tol=1e-4)


def _near(value: float, target: float) -> bool:
    return math.isclose(value, target, rel_tol=0.002)
