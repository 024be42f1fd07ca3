"""PX4's ULog, of which pyulog holds the chosen message in memory."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from pyulog import ULog

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.logs.log import Log, Record, Source

BATCH = 1024  # rows that are Python numbers at one time


class Ulog(Log):
    time_source = "field 'timestamp', in microseconds"

    def __init__(self, path: Path, topic: str) -> None:
        super().__init__(path)
        name = topic.strip('/').lower()
        sets = self._load([name, re.sub(r'_\d+$', '', name)]) if name else {}
        known = {each.name for each in sets} | {f'{each.name}_{each.instance[0]}' for each in sets}
        if name not in known:
            sets = self._load(None)
        counts = {source: len(each.data['timestamp']) for source, each in sets.items()}
        chosen = sets[self._choose(counts, topic)]
        texts = {field.field_name for field in chosen.field_data if field.type_str == 'char'}
        self._columns = {
            field: column
            for field, column in chosen.data.items()
            if field not in texts and '_padding' not in field
        }
        self._stamps = chosen.data['timestamp']

    def _load(self, wanted: list[str] | None) -> dict[Source, Any]:
        with self.path.open('rb') as file, redirect_stdout(io.StringIO()):
            try:
                log = ULog(file, wanted)
            except (
                Exception
            ) as error:  # its kinds differ between versions, and include the bare one
                raise InputError(f'{self.path} is not a readable ULog: {error}') from None
        if log.file_corruption:
            self.warn(f'{self.path.name} is damaged, and is read as far as it goes')
        if lost := sum(each.duration for each in log.dropouts):
            self.warn(f'the logger dropped {lost} ms of {self.path.name}')
        timed = (each for each in log.data_list if 'timestamp' in each.data)
        return {Source(each.name, (each.multi_id,)): each for each in timed}

    def _records(self, counts: Counter[str]) -> Iterator[Record]:
        for start in range(0, self.length, BATCH):
            rows = slice(start, start + BATCH)
            batch = [column[rows].tolist() for column in self._columns.values()]
            for stamp, *row in zip(self._stamps[rows].tolist(), *batch):
                if 0 <= stamp * 1000 < 2**63:
                    yield Record(int(stamp) * 1000, None, dict(zip(self._columns, map(float, row))))
                else:
                    counts['skipped: no readable time'] += 1
