"""Writing results without harming inputs or leaving half a file."""

import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from apjsc_ros.core.errors import InputError


def check_output(path: Path, keep: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or is one of ``keep``."""
    for other in keep:
        linked = path.exists() and other.exists() and path.samefile(other)
        if linked or os.path.realpath(path) == os.path.realpath(other):
            raise InputError(f'writing {path} would overwrite {other}; choose another name')
    if path.exists() and not path.is_file():
        raise InputError(f'cannot write {path}: it is not a regular file')
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise InputError(f'cannot write {path}: there is no folder {folder}')
    if not os.access(folder, os.W_OK):
        raise InputError(f'cannot write {path}: no permission to write in {folder}')


@contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Yield a path to write, which replaces ``path`` only if the block succeeds.

    It has the same name, in a private folder that is removed with whatever else is put there.
    """
    check_output(path)
    target = Path(os.path.realpath(path))
    with tempfile.TemporaryDirectory(prefix='.apjsc-', dir=target.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        draft.replace(target)


def check_parameter_file(path: Path, keep: Iterable[Path]) -> None:
    check_output(path, keep)
    if path.suffix.lower() not in ('.yaml', '.yml'):
        raise InputError(f'cannot write parameters to {path}: the name must end in .yaml')


def unused_name(name: str) -> Path:
    """A file that the user did not name is never replaced, as they may have edited it."""
    path = Path(name)
    numbered = (path.with_stem(f'{path.stem}_{number}') for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))
