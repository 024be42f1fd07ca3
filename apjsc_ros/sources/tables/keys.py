"""Finding the columns that say which series a row belongs to."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import MAX_CHANNELS
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.clock import Clock
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.series import Split
from apjsc_ros.sources.tables.sheet import Sheet
from apjsc_ros.sources.tables.text import Row

MAX_CANDIDATES = 4


def find_split(
    sheet: Sheet, clock: Clock, wanted: str | None, warn: Callable[[str], None]
) -> Split | None:
    """Split as the user says, else as the rows show; a table with a candidate is read once."""
    columns = [each for each in sheet.survey.columns if each.index not in clock.columns]
    if wanted == 'none':
        return None
    if wanted:
        parts = [wanted] if any(each.name == wanted for each in columns) else wanted.split(',')
        keys = [sheet.survey.named(each, '--split-by') for each in parts]
        return _measure(sheet, clock, keys, columns)
    candidates = sorted(filter(_may_be_key, columns), key=lambda c: not names.is_identity(c.name))
    numbers = [each for each in columns if each.numeric and not _may_be_key(each)]
    if not (candidates and numbers):
        return None
    groups = [keys for size in (1, 2) for keys in combinations(candidates[:MAX_CANDIDATES], size)]
    splits = [Split(keys, numbers) for keys in groups]
    best = _judge(splits, _feed(splits, sheet.timed_rows(clock, Counter())), warn)
    return _measure(sheet, clock, best.keys, numbers) if best and clock.counted else best


def _may_be_key(column: Column) -> bool:
    if not column.cells or names.is_repetition(column.name):
        return False
    return not column.numeric or (column.whole and names.is_identity(column.name))


def _judge(splits: Sequence[Split], rows: int, warn: Callable[[str], None]) -> Split | None:
    for each in splits:
        if each.overflows and each.names_quantities():
            raise _too_many(each)
    possible = [each for each in splits if each.is_possible(rows)]
    if evident := [each for each in possible if each.is_evident()]:
        best = min(evident, key=lambda each: (each.clashes, not each.is_named(), each.roughness()))
        warn(
            f'the rows are split into {len(best.series)} series by {best.listing}; '
            '--split-by none keeps them together'
        )
        return best
    for each in possible:
        if len(each.keys) == 1 and each.is_suspect():
            warn(
                'the rows are read as one series; '
                f'if {each.listing} tells several apart, give it to --split-by'
            )
    return None


def _measure(
    sheet: Sheet, clock: Clock, keys: Sequence[Column], columns: Sequence[Column]
) -> Split:
    split = Split(keys, columns)
    _feed([split], sheet.timed_rows(clock, Counter(), keys))
    if split.overflows:
        raise _too_many(split)
    if not split.series:
        raise InputError(f'no row with a time has anything in {split.listing}')
    return split


def _feed(splits: Sequence[Split], rows: Iterable[tuple[int, Row]]) -> int:
    count = 0
    for stamp, row in rows:
        count += 1
        for split in splits:
            split.add(stamp, row)
    return count


def _too_many(split: Split) -> InputError:
    return InputError(f'{split.listing} names more than the limit of {MAX_CHANNELS:,} series')
