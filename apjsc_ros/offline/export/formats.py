"""Choosing the writer by the file's name."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.offline.export.estimate import Write
from apjsc_ros.offline.export.table import write_table
from apjsc_ros.offline.files import check_output, write_atomically
from apjsc_ros.sources.recording import Recording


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
            writer = write_table(draft)
        else:
            from apjsc_ros.offline.export.bag import write_bag

            writer = write_bag(draft, recording)
        with writer as write:
            yield write
