"""The receiver's estimate as a CSV table."""

import csv
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.merge import channel_names
from apjsc_ros.offline.export.estimate import Estimate, Write


@contextmanager
def write_table(path: Path) -> Iterator[Write]:
    """Channels can appear at any time, so the rows wait in a scratch file for their header."""
    columns: dict[str, None] = {}

    def write(items: Sequence[Estimate]) -> None:
        stamp_ns, values = items[0].sample.stamp_ns, dict[str, float]()
        for item in items:
            names = channel_names(item.sample)
            columns.update(dict.fromkeys(names))
            values.update(zip(names, item.values or ()))
        seconds, rest = divmod(abs(stamp_ns), SECOND)
        cells = [repr(values.get(name, math.nan)) for name in columns]
        print(f'{"-" * (stamp_ns < 0)}{seconds}.{rest:09}', *cells, sep=',', file=rows)

    with tempfile.TemporaryFile('w+', dir=path.parent) as rows:
        yield write
        rows.seek(0)
        with path.open('w', encoding='utf-8', newline='') as file:
            csv.writer(file, lineterminator='\n').writerow(['time', *map(_as_text, columns)])
            file.writelines(
                f'{row[:-1]}{",nan" * (len(columns) - row.count(","))}\n' for row in rows
            )


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + name if name.lstrip().startswith(('=', '+', '-', '@')) else name
