"""One topic's messages in a scratch file, where they can be read again without all the others."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path

from apjsc_ros.sources.bags.storage import Contents, Storage, Topic

_HEAD = struct.Struct('<HQI')
BUFFER = 1 << 16  # bytes; a bag may have more topics than a process may have open files


class Spool(Storage):
    """Each log time goes through ``moved`` when it is read."""

    def __init__(
        self, path: Path, warn: Callable[[str], None], moved: Callable[[int], int]
    ) -> None:
        super().__init__(path, warn)
        self._moved = moved
        self._topics: list[Topic] = []
        self._contents = Contents()
        self._buffer = bytearray()

    def add(self, topic: Topic, logged_ns: int, data: bytes) -> None:
        if topic not in self._topics:
            self._topics.append(topic)
        self._contents.add(topic, 1, logged_ns, logged_ns)
        self._buffer += _HEAD.pack(self._topics.index(topic), max(0, logged_ns), len(data)) + data
        if len(self._buffer) > BUFFER:
            self.flush()

    def flush(self) -> None:
        with self.path.open('ab') as file:
            file.write(self._buffer)
        self._buffer.clear()

    def records(self) -> Iterator[tuple[Topic, int, bytes]]:
        with self.path.open('rb') as file:
            while head := file.read(_HEAD.size):
                index, logged_ns, size = _HEAD.unpack(head)
                yield self._topics[index], self._moved(logged_ns), file.read(size)

    def _index(self) -> Contents:
        return self._contents
