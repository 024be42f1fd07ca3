"""The files of a bag, opened."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.bags.files import find_files, open_storage
from apjsc_ros.sources.bags.storage import Contents, Storage


class Parts(NamedTuple):
    files: list[Path]
    storages: list[Storage]
    contents: Contents


def open_parts(path: Path, warn: Callable[[str], None], cleanup: ExitStack) -> Parts:
    """Of several files, one that cannot be read is left out."""
    files, storages, total = find_files(path, warn), [], Contents()
    for file in files:
        try:
            storage = open_storage(file, warn, cleanup)
            contents = storage.contents()
        except InputError as error:
            if len(files) == 1:
                raise
            warn(f'{error}, and is left out')
            continue
        storages.append(storage)
        for name, topic in contents.topics.items():
            total.add(topic, contents.counts[name], contents.start, contents.end)
    return Parts([*files, path / 'metadata.yaml'] if path.is_dir() else files, storages, total)
