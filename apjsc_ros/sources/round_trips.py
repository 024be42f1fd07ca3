"""Reading a trace: a table of when each probe left, and how long its echo took."""

import math
import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from statistics import median

from apjsc_ros.core.channel import Medium, RoundTrips
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.foreign import refuse_foreign
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_missing, parse_number
from apjsc_ros.sources.tables.clock import Clock, find_clock
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.sheet import Sheet

MAX_SIZE = 20_000_000  # bytes: half a day at 20 probes a second
LONGEST = 3600 * SECOND
DOUBTFUL = 2 * SECOND  # a median above this, with no unit, is more likely in milliseconds
ROUND_TRIP = re.compile(r'\b(round ?trips?|rtt)\b')
HEADER = 'name the columns time_s and round_trip_s, or end a name in _ms for milliseconds'

Warn = Callable[[str], None]


def open_medium(settings: ChannelSettings, warn: Warn | None = None) -> Medium:
    """Return the emulated link that ``settings`` describe, with its trace."""
    return Medium(settings, read_round_trips(settings.trace, warn) if settings.trace else None)


def read_round_trips(name: str, warn: Warn | None = None) -> RoundTrips:
    try:
        path = Path(name).expanduser()
        if not path.is_file() or (status := path.stat()).st_size > MAX_SIZE:
            raise InputError(f'it is not a file of at most {MAX_SIZE:,} bytes')
        round_trips, skipped = _read(path, status.st_mtime_ns, status.st_size)
    except (InputError, OSError, RuntimeError) as error:
        raise InputError(f'the trace {name} cannot be used: {error}') from None
    if warn and skipped:
        warn(f'the trace {name}: {skipped}')
    return round_trips


@lru_cache(maxsize=4)  # a comparison simulates hundreds of links on one trace
def _read(path: Path, *version: int) -> tuple[RoundTrips, str]:
    with path.open('rb') as file:
        refuse_foreign(path, file.read(4096))
    sheet, counts = Sheet(path, lambda _: None), Counter[str]()
    try:
        clock = find_clock(sheet.survey, None, None, None, lambda _: None)
    except InputError as error:  # its advice is about a recording's flags
        raise InputError(f'{str(error).partition("; ")[0]}; {HEADER}') from None
    column = _column(sheet, clock)
    unit_ns = names.time_unit(f'{column.name} {column.unit}')
    rows = []
    for time_ns, row in sheet.timed_rows(clock, counts):
        cell = row[column.index] if column.index < len(row) else ''
        if (round_trip_ns := _duration(cell, column, unit_ns or SECOND)) is None:
            counts['skipped: no round trip'] += 1
        else:
            rows.append((time_ns, round_trip_ns))
    if len({time_ns for time_ns, _ in rows}) < 2:
        raise InputError('it needs round trips at two times or more')
    times_ns, round_trips_ns = zip(*sorted(rows))
    if unit_ns is None and (usual_ns := median(round_trips_ns)) > DOUBTFUL:
        raise InputError(f'the unit of round trips of {usual_ns / SECOND:g} is unclear; {HEADER}')
    skipped = ', '.join(f'{count} {cause}' for cause, count in counts.items())
    return RoundTrips(times_ns, round_trips_ns), skipped


def _column(sheet: Sheet, clock: Clock) -> Column:
    """Return the column that is named as round trips, or else the only one besides the time."""
    columns = [each for each in sheet.survey.columns if each.cells and each.numeric]
    named = [each for each in columns if ROUND_TRIP.search(' '.join(names.words(each.name)))]
    others = [each for each in columns if each.index not in clock.columns]
    if len(found := named or others) != 1:
        raise InputError(f'{len(found)} columns could hold the round trips; {HEADER}')
    return found[0]


def _duration(cell: str, column: Column, unit_ns: int) -> int | None:
    """An empty cell or NaN is a probe whose echo never came."""
    try:
        value_ns = math.nan if is_missing(cell) else parse_number(cell, column.mark) * unit_ns
    except ValueError:
        value_ns = math.inf
    if value_ns < 0 or value_ns > LONGEST:
        raise InputError(f'{column.name!r} holds {cell:.40}, not a time of up to an hour; {HEADER}')
    return None if math.isnan(value_ns) else round(value_ns)
