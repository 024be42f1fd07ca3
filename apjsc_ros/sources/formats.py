"""Telling bags, flight logs and tables apart, and opening each."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.foreign import refuse_foreign
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.topics import GivenTopics, Topics

_BAG_SUFFIXES = ('.mcap', '.db3', '.bag', '.active', '.zstd')
_BAG_MAGIC = (b'\x89MCAP', b'SQLite format 3', b'#ROSBAG V', b'\x28\xb5\x2f\xfd')
_DATAFLASH = b'\xa3\x95\x80'
_TLOG_START = re.compile(rb'\0[\x04-\x07].{6}[\xfd\xfe]', re.DOTALL)  # a time, then a packet


def open_recording(
    path: str | os.PathLike[str],
    topic: str = '',
    *,
    time_column: str | None = None,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    split_by: str | None = None,
) -> Recording:
    """Open a ROS 2 bag, a ROS 1 bag, a flight log or a table.

    Args:
        path: A file, or a bag's folder.
        topic: The topic or message. It can be left out if there is only one; a table ignores it.
        time_column: A table's time column, by name or by number from 1. Default: detected.
        time_unit: That column's unit: ``s``, ``ms``, ``us``, ``ns`` or ``d``. Default: detected.
        sample_rate: A table's rows a second, to time them by instead.
        split_by: The column that names each row's series, or ``none``. Default: detected.
    """
    path = _checked(Path(path))
    opener = _opener(path)
    if opener is None:
        from apjsc_ros.sources.tables.table import Table

        return Table(path, time_column, time_unit, sample_rate, split_by)
    kind = 'a bag' if opener is _open_bag else 'a flight log'
    if time_column or time_unit:
        raise InputError(f'--time-column and --time-unit are for tables, and {path} is {kind}')
    if sample_rate is not None or split_by:
        raise InputError(f'--sample-rate and --split-by are for tables, and {path} is {kind}')
    return opener(path, topic)


def open_topics(
    path: str | os.PathLike[str],
    names: Sequence[str] = (),
    wanted: Callable[[str], bool] = lambda type_name: True,
    **reading: Any,
) -> Topics:
    """Open ``names``, or else a bag's topics of the types that are ``wanted``.

    ``reading`` has the options of ``open_recording``.
    """
    path, chosen = _checked(Path(path)), {'/' + name.strip('/') for name in names}
    if _opener(path) is _open_bag and not any(reading.values()):
        from apjsc_ros.sources.bags.whole import WholeBag

        return WholeBag(path, lambda name, kind: name in chosen if chosen else wanted(kind))
    return GivenTopics([open_recording(path, name, **reading) for name in names or ['']])


def _checked(path: Path) -> Path:
    if not path.exists():
        raise InputError(f'{path} does not exist')
    if not (path.is_dir() or path.is_file()):
        raise InputError(f'{path} is not a regular file; save it as one first')
    return path.parent if path.name == 'metadata.yaml' else path


def _opener(path: Path) -> Callable[[Path, str], Recording] | None:
    """Return what opens the file, unless it is a table. Only its own libraries are imported."""
    if path.is_dir() or path.suffix.lower() in _BAG_SUFFIXES:
        return _open_bag
    with path.open('rb') as file:
        start = file.read(4096)
    if start.startswith(_BAG_MAGIC):
        return _open_bag
    if start.startswith(b'ULog\x01\x12\x35'):
        from apjsc_ros.sources.logs.ulog import Ulog

        return Ulog
    refuse_foreign(path, start)
    if start.startswith(_DATAFLASH) or (path.suffix.lower() == '.bin' and _DATAFLASH in start):
        from apjsc_ros.sources.logs.dataflash import Dataflash

        return Dataflash
    if _TLOG_START.match(start) or (path.suffix.lower() == '.tlog' and b'\0' in start):
        from apjsc_ros.sources.logs.tlog import Tlog

        return Tlog
    return None


def _open_bag(path: Path, topic: str) -> Recording:
    from apjsc_ros.sources.bags.bag import Bag

    try:
        return Bag(path, topic)
    except InputError:
        from apjsc_ros.sources.logs.json_mcap import JsonMcap, NotJsonError

        with suppress(NotJsonError):
            return JsonMcap(path, topic)
        raise
