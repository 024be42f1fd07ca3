"""Writing the receiver's estimate to a file."""

import csv
import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND, Held, Sample
from apjsc_ros.offline.files import check_output, write_atomically
from apjsc_ros.sources.recording import Recording


class Estimate(NamedTuple):
    """What the receiver has at the instant of one input, as ``Recording.messages`` gives it."""

    logged_ns: int
    message: Any
    sample: Sample
    values: Sequence[float] | None  # None before the first delivery
    held: Held


Write = Callable[[Estimate], None]


def check_estimates(path: Path, keep: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    check_output(path, keep)
    if path.suffix.lower() not in ('.csv', '.mcap'):
        raise InputError(f'cannot write {path}: the name must end in .csv or .mcap')


@contextmanager
def write_estimates(path: Path, recording: Recording) -> Iterator[Write]:
    """Yield a function to call with each estimate. The file appears when the block succeeds."""
    check_estimates(path, recording.files)
    with write_atomically(path) as draft:
        if path.suffix.lower() == '.csv':
            writer = _write_table(draft)
        else:
            from apjsc_ros.offline.estimate_bag import write_bag

            writer = write_bag(draft, recording)
        with writer as write:
            yield write


@contextmanager
def _write_table(path: Path) -> Iterator[Write]:
    """Channels can appear at any time, so the rows wait in a scratch file for their header."""
    columns: dict[str, None] = {}

    def write(estimate: Estimate) -> None:
        stamp_ns, layout, _, _ = estimate.sample
        columns.update(dict.fromkeys(layout.channels))
        values = dict(zip(layout.channels, estimate.values or ()))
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
