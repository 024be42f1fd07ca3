"""Finding the column that holds a table's time, and its unit."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_moment, parse_duration, parse_moment, parse_number
from apjsc_ros.sources.tables.survey import Column, Survey
from apjsc_ros.sources.tables.text import Row

EPOCH_SECONDS = (9e8, 4.2e9)  # from 1998 to 2103
EPOCH_STEP = 10  # seconds; rows further apart suggest a finer unit counted from boot


class Clock:
    """Reads the time of each row.

    Attributes:
        columns: The indexes of every column that holds a time, used or not.
    """

    def __init__(
        self, survey: Survey, column: str | None, unit: str | None, warn: Callable[[str], None]
    ) -> None:
        if unit and not names.time_unit(unit):
            raise InputError(f'--time-unit must be s, ms, us or ns, not {unit!r}')
        clocks = _clocks(survey.columns)
        main = _named(survey.columns, column) if column else _choose(survey, clocks, warn)
        if not _readings(main):
            raise InputError(
                f'column {main.name!r} holds {"".join(main.cells[:1])!r}, which is neither a '
                'number nor an ISO 8601 time; choose another with --time-column'
            )
        rest = _parts(main, survey.columns)
        if sum(_signs(main)) < 0 and not rest:
            raise InputError(f'time runs backwards in column {main.name!r}; sort the rows by it')
        scale = names.time_unit(unit or '') or _unit(main, warn)
        self._parts = [_reader(main, scale), *(_reader(each, 1) for each in rest)]
        self.columns = {each.index for each in (*clocks, main, *rest)}

    def read(self, row: Row) -> int:
        """Return nanoseconds, or raise ValueError or IndexError."""
        return sum([parse(row[index]) for index, parse in self._parts])


def _reader(column: Column, unit_ns: int) -> tuple[int, Callable[[str], int]]:
    if _holds_moments(column):
        return column.index, parse_moment
    return column.index, partial(parse_duration, mark=column.mark, unit_ns=unit_ns)


def _clocks(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that are named like a time and advance, alone or with their other part."""
    timelike = [each for each in columns if _rank(each) < names.OTHER]
    clocks = [main for main in timelike if any(map(_advances, [main, *_parts(main, timelike)]))]
    return [each for each in clocks if each.name != 'T'] or clocks  # as often a temperature


def _named(columns: Sequence[Column], wanted: str) -> Column:
    by_name = {each.name: each for each in columns}
    by_number = {str(each.index + 1): each for each in columns}
    if found := by_name.get(wanted) or by_name.get(wanted.strip('# ')) or by_number.get(wanted):
        return found
    raise InputError(f'--time-column {wanted!r} is not a column; {suggest(wanted, by_name)}')


def _choose(survey: Survey, clocks: Sequence[Column], warn: Callable[[str], None]) -> Column:
    columns = survey.columns
    parts = {part.index for main in clocks for part in _parts(main, clocks)}
    wholes = [each for each in clocks if each.index not in parts]
    # A stamp beats the time of arrival, unless the table mixes topics and so has gaps in it.
    stamps = [each for each in wholes if _rank(each) == names.HEADER_STAMP]
    if len(stamps) == 1 and len(stamps[0].cells) == survey.rows:
        return stamps[0]
    if wholes := [each for each in wholes if _rank(each) != names.HEADER_STAMP] or stamps:
        surest = min(map(_rank, wholes))
        best = [each for each in wholes if _rank(each) == surest]
        if len(best) > 1:
            warn(
                f'time is read from {best[0].name!r}, not {best[1].name!r}; '
                '--time-column chooses another'
            )
        return best[0]
    for each in columns:
        if _rank(each) == names.TIME and each.name != 'T':
            return each  # it does not advance, and whoever reads it will say how
    rising = [each for each in columns if set(_signs(each)) - {0} == {1} and not _counts(each)]
    first = columns[0]
    if not first.named and _advances(first) and not (rising and _counts(first)):
        return first
    if len(rising) != 1:
        choices = ', '.join(repr(each.name) for each in (rising or columns)[:8])
        raise InputError(f'cannot tell which column is time; choose with --time-column: {choices}')
    warn(f'time is read from {rising[0].name!r}, which only rises; --time-column chooses another')
    return rising[0]


def _unit(column: Column, warn: Callable[[str], None]) -> int:
    if _holds_moments(column):
        return 1
    stated = names.time_unit(column.unit)
    if _rank(column) < names.OTHER or column.name.endswith((')', ']')):
        stated = names.time_unit(column.name) or stated
    if stated:
        return stated
    times = _readings(column)
    if column.name.startswith(('%time', 'field.')) and all(map(str.isdigit, column.cells)):
        return 1  # rostopic echo -p
    if column.name == '__time':
        return SECOND  # PlotJuggler
    steps = sorted(later - earlier for earlier, later in pairwise(times) if later > earlier)
    step = steps[len(steps) // 2] if steps else 0.0
    for unit in (SECOND, 1_000_000, 1_000, 1):
        seconds = times[len(times) // 2] * unit / SECOND
        if EPOCH_SECONDS[0] < seconds < EPOCH_SECONDS[1] and step * unit < EPOCH_STEP * SECOND:
            return unit
    if step >= 2 or 0 < step < 1e-6:
        raise InputError(
            f'the unit of {column.name!r} is ambiguous: it advances by {step:g} a row; '
            'settle it with --time-unit s, ms, us or ns'
        )
    if step > 0.99:
        warn(f'{column.name!r} advances by {step:g} a row, read as seconds; --time-unit settles it')
    return SECOND


def _rank(column: Column) -> int:
    rank = names.time_rank(column.name)
    return min(rank, names.MENTIONS_TIME) if _holds_moments(column) else rank


def _holds_moments(column: Column) -> bool:
    return 2 * sum(map(is_moment, column.cells[:9])) > len(column.cells[:9])


def _readings(column: Column) -> list[float]:
    parse = parse_moment if _holds_moments(column) else partial(parse_number, mark=column.mark)
    readings: list[float] = []
    for cell in column.cells:
        with suppress(ValueError):
            readings.append(parse(cell))
    return readings


def _signs(column: Column) -> list[int]:
    return [(after > before) - (after < before) for before, after in pairwise(_readings(column))]


def _advances(column: Column) -> bool:
    signs = _signs(column)
    return signs.count(1) > 2 * signs.count(-1)


def _counts(column: Column) -> bool:
    """Whether the column just numbers the rows."""
    return all(after - before == 1 for before, after in pairwise(_readings(column)))


def _parts(main: Column, columns: Sequence[Column]) -> list[Column]:
    """Return the neighbours that hold the rest of the time in ``main``."""
    place = bisect_left(columns, main.index, key=lambda each: each.index)
    near = columns[max(0, place - 1) : place + 2]
    return [each for each in near if _is_date_of(each, main) or _is_nanoseconds_of(each, main)]


def _is_date_of(part: Column, main: Column) -> bool:
    """Whether ``part`` holds the dates for the times of day in ``main``."""
    if part.index != main.index - 1 or not (_holds_moments(part) and _holds_moments(main)):
        return False
    return ':' not in part.cells[0] and ':' in main.cells[0][:3]


def _is_nanoseconds_of(part: Column, main: Column) -> bool:
    """Whether the two are such as ``stamp.nanosec`` and ``stamp.sec``."""
    return (
        abs(part.index - main.index) == 1
        and (names.time_unit(part.name), names.time_unit(main.name)) == (1, SECOND)
        and names.words(part.name)[:-1] == names.words(main.name)[:-1]
        and all(map(str.isdigit, main.cells))
        and max(_readings(part), default=0) < SECOND
    )
