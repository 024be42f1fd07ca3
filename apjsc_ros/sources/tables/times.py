"""Finding the columns that hold a table's time."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import pairwise

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.tables import names, rate
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.survey import Survey

NO_TIME = 'if no column is time, give --sample-rate'


def find_times(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that are named like a time and advance, alone or with their other part."""
    timelike = [each for each in columns if each.time_rank < names.OTHER]
    clocks = [
        main
        for main in timelike
        if any(each.advances for each in [main, *other_parts(main, timelike)])
    ]
    return [each for each in clocks if each.name != 'T'] or clocks  # as often a temperature


def choose_time(survey: Survey, clocks: Sequence[Column], warn: Callable[[str], None]) -> Column:
    columns = survey.columns
    parts = {part.index for main in clocks for part in other_parts(main, clocks)}
    wholes = [each for each in clocks if each.index not in parts]
    # A stamp beats the time of arrival, unless the table mixes topics and so has gaps in it.
    stamps = [each for each in wholes if each.time_rank == names.HEADER_STAMP]
    if len(stamps) == 1 and len(stamps[0].cells) == survey.rows:
        return stamps[0]
    if wholes := [each for each in wholes if each.time_rank != names.HEADER_STAMP] or stamps:
        surest = min(each.time_rank for each in wholes)
        best = [each for each in wholes if each.time_rank == surest]
        if len(best) > 1:
            warn(
                f'time is read from {best[0].name!r}, not {best[1].name!r}; '
                '--time-column chooses another'
            )
        return best[0]
    for each in columns:
        if each.time_rank == names.TIME and each.name != 'T':
            return each  # it does not advance, and whoever reads it will say how
    if len(columns) == 1:
        raise InputError('it has one column and so no time; give --sample-rate')
    rising = list(filter(rises, columns))
    first = columns[0]
    if not first.named and first.advances and not (rising and _counts(first)):
        return first
    if len(rising) != 1:
        choices = ', '.join(repr(each.name) for each in (rising or columns)[:8])
        raise InputError(
            f'cannot tell which column is time; choose with --time-column: {choices}; {NO_TIME}'
        )
    warn(f'time is read from {rising[0].name!r}, which only rises; --time-column chooses another')
    return rising[0]


def rises(column: Column) -> bool:
    return set(column.signs) - {0} == {1} and not _counts(column) and not rate.is_counter(column)


def _counts(column: Column) -> bool:
    """Whether the column just numbers the rows."""
    return all(step == 1 for step in column.steps)


def other_parts(main: Column, columns: Sequence[Column]) -> list[Column]:
    """Return the neighbours that hold the rest of the time in ``main``."""
    place = bisect_left(columns, main.index, key=lambda each: each.index)
    near = columns[max(0, place - 1) : place + 2]
    return [each for each in near if _is_date_of(each, main) or _is_nanoseconds_of(each, main)]


def _is_date_of(part: Column, main: Column) -> bool:
    """Whether ``part`` holds the dates for the times of day in ``main``."""
    if part.index != main.index - 1 or not (part.holds_moments and main.holds_moments):
        return False
    return ':' not in part.cells[0] and ':' in main.cells[0][:3]


def _is_nanoseconds_of(part: Column, main: Column) -> bool:
    """Whether the two are such as ``stamp.nanosec`` and ``stamp.sec``."""
    return (
        abs(part.index - main.index) == 1
        and (names.time_unit(part.name), names.time_unit(main.name)) == (1, SECOND)
        and names.words(part.name)[:-1] == names.words(main.name)[:-1]
        and main.whole
        and max(part.readings, default=0) < SECOND
    )


def echoed_stamp(columns: Sequence[Column]) -> Sequence[Column]:
    """Return the first two columns of a table with no header, if they are sec and nanosec."""
    pair = columns[:2]
    if len(columns) < 3 or not all(each.whole and not each.named for each in pair):
        return ()
    seconds, fractions = (each.readings for each in pair)
    onwards = [after >= before for before, after in pairwise(zip(seconds, fractions))]
    framed = columns[2].index > 2 or not columns[2].numeric  # a frame_id, which may be empty
    shared = 0 in pair[0].steps
    fits = 1e6 <= max(fractions) < SECOND and sum(onwards) >= 0.9 * len(onwards)
    return pair if fits and (shared or framed) else ()
