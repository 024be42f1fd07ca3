"""Telling a bag from a table, and opening either."""

import os
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.foreign import refuse_foreign
from apjsc_ros.sources.recording import Recording

_BAG_SUFFIXES = ('.mcap', '.db3', '.bag', '.active', '.zstd')
_BAG_MAGIC = (b'\x89MCAP', b'SQLite format 3', b'#ROSBAG V', b'\x28\xb5\x2f\xfd')


def open_recording(
    path: str | os.PathLike[str],
    topic: str = '',
    *,
    time_column: str | None = None,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    split_by: str | None = None,
) -> Recording:
    """Open a ROS 2 bag, a ROS 1 bag or a table.

    Args:
        path: A file, or a bag's folder.
        topic: The bag's topic. It can be left out if there is only one; a table ignores it.
        time_column: A table's time column, by name or by number from 1. Default: detected.
        time_unit: That column's unit: ``s``, ``ms``, ``us`` or ``ns``. Default: detected.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f'{path} does not exist')
    if not (path.is_dir() or path.is_file()):
        raise InputError(f'{path} is not a regular file; save it as one first')
    if path.name == 'metadata.yaml':
        path = path.parent
    if not _is_bag(path):
        from apjsc_ros.sources.tables.table import Table

        with path.open('rb') as file:
            refuse_foreign(path, file.read(4096))
        return Table(path, time_column, time_unit, sample_rate, split_by)
    if time_column or time_unit:
        raise InputError(f'--time-column and --time-unit are for tables, and {path} is a bag')
    from apjsc_ros.sources.bags.bag import Bag

    return Bag(path, topic)


def _is_bag(path: Path) -> bool:
    if path.is_dir() or path.suffix.lower() in _BAG_SUFFIXES:
        return True
    with path.open('rb') as file:
        return file.read(16).startswith(_BAG_MAGIC)
