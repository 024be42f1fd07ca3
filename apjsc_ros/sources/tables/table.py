"""A table as a stream of samples."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.sources.columns import Columns, Reader, Rows
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.clock import find_clock
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.keys import find_split
from apjsc_ros.sources.tables.merge import Piece, in_time_order, side_by_side
from apjsc_ros.sources.tables.series import Key, Split
from apjsc_ros.sources.tables.sheet import Sheet, key_of, read_cells

Places = Mapping[Key, tuple[int, Sequence[Column]]]  # each series' first channel, and its columns


class Table(Columns):
    """Every numeric column is a channel, apart from times and row numbers."""

    def __init__(
        self,
        path: Path,
        time_column: str | None,
        time_unit: str | None,
        sample_rate: float | None = None,
        split_by: str | None = None,
    ) -> None:
        super().__init__(path)
        sheet = self._sheet = Sheet(path, self.warn)
        try:
            self._clock = find_clock(sheet.survey, time_column, time_unit, sample_rate, self.warn)
            self._split = find_split(sheet, self._clock, split_by, self.warn)
        except InputError as error:
            raise InputError(f'{path}: {error}') from None
        self.time_source = self._clock.source
        self.length = sheet.length
        if self._split:
            self.length = max(each.rows for each in self._split.series.values())

    def _select(self, selection: Selection) -> tuple[list[str], Reader]:
        if self._split:
            return self._select_series(selection, self._split)
        columns = self._sheet.survey.columns
        selection.check([column.name for column in columns])
        selected = [each for each in columns if selection.selects(each.name)]
        chosen = self._numbers(selected, selection.wanted)
        return [column.name for column in chosen], partial(self._read, chosen)

    def _select_series(self, selection: Selection, split: Split) -> tuple[list[str], Reader]:
        others = [each for each in self._sheet.survey.columns if each not in split.keys]
        columns = self._numbers(others, selection.wanted)
        bare = names.is_bare([each.name for each in columns])

        def name(key: Key, column: Column) -> str:
            return '.'.join(key) if bare else f'{column.name}[{".".join(key)}]'

        selection.check([name(key, each) for key in split.series for each in columns])
        channels: list[str] = []
        places = {}
        for key, series in split.series.items():
            filled = [each for each in columns if each.index not in series.empty]
            if chosen := [each for each in filled if selection.selects(name(key, each))]:
                places[key] = len(channels), chosen
                channels += [name(key, each) for each in chosen]
        if not channels:
            raise InputError(f'{self.path}: no series is selected')
        return channels, partial(self._read_series, split, places, len(channels))

    def _numbers(self, columns: Sequence[Column], wanted: Sequence[str]) -> list[Column]:
        """Return the columns that can be channels. Times and counters have to be ``wanted``."""
        has_header = any(column.named for column in self._sheet.survey.columns)
        chosen = []
        for column in self._sheet.look_further(columns):
            is_index = has_header and not column.named and column.index == 0
            aside = is_index or column.index in self._clock.columns
            asked = column.name in wanted
            if not asked and (aside or names.is_bookkeeping(column.name)):
                continue
            first = ''.join(column.cells[:1])
            fault = f'holds {first!r}, not a number' if first else 'is empty'
            if first and column.numeric:
                chosen.append(column)
            elif asked:
                raise InputError(f'column {column.name!r} {fault}')
            elif not first or any(map(str.isdigit, first)):
                self.warn(f'column {column.name!r} is left out: it {fault}')
        if not chosen:
            raise InputError(f'{self.path}: no column of numbers is selected besides the time')
        return chosen

    def _read(self, columns: Sequence[Column], timebase: Timebase) -> Rows:
        indexes = [column.index for column in columns]
        plain = all(column.mark == '.' for column in columns)
        previous: list[float] = []
        for stamp, row in self._sheet.timed_rows(self._clock, timebase.counts):
            try:
                values = [float(row[index]) for index in indexes] if plain else []
            except (ValueError, IndexError):
                values = []
            values = values or read_cells(row, columns, previous, timebase.counts)
            if values and timebase.place(stamp) is not None:
                previous = values
                yield stamp, values

    def _read_series(self, split: Split, places: Places, width: int, timebase: Timebase) -> Rows:
        pieces = self._pieces(split, places, timebase)
        if split.shuffled and len(places) > 1:
            pieces = in_time_order(pieces)
        window = min(split.series[key].period for key in places)
        for stamp, values in side_by_side(pieces, width, window, timebase.counts):
            if timebase.place(stamp) is not None:
                yield stamp, values

    def _pieces(self, split: Split, places: Places, timebase: Timebase) -> Iterator[Piece]:
        previous: dict[Key, list[float]] = {}
        for stamp, row in self._sheet.timed_rows(self._clock, timebase.counts, split.keys):
            key = key_of(row, split.keys)
            if key in places:
                start, columns = places[key]
                if values := read_cells(row, columns, previous.get(key, ()), timebase.counts):
                    previous[key] = values
                    yield Piece(stamp, start, values)
            elif not any(key):
                timebase.counts[f'skipped: nothing in {split.listing}'] += 1
