"""What the three containers have in common."""

import bz2
import re
import struct
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mcap.exceptions import McapError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD = 1 << 30  # bytes in a chunk or a message, packed or unpacked
ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'
CUT_SHORT = 'is cut short, and is read as far as it goes'
DAMAGED = 'is damaged, and is read as far as it goes'
BAD_CHUNK = 'has chunks that are damaged or over the limit of 1 GiB, which are left out'
# What parsing raises on bytes that are not what they should be.
MALFORMED = (struct.error, ValueError, KeyError, IndexError, OverflowError, McapError)

__all__ = ['zstd']


class Topic(NamedTuple):
    name: str
    type: str
    encoding: str  # of the messages: cdr, ros1, ...
    definition: str  # in .msg or IDL syntax; empty if the bag embeds none
    latched: bool = False


def offers_latching(profiles: object) -> bool:
    """Read ``offered_qos_profiles``, in which Humble writes numbers and Jazzy words."""
    kinds = re.findall(r'durability: *(\w+)', str(profiles))
    return not {'1', 'transient_local'}.isdisjoint(kinds)


@dataclass
class Contents:
    """A file's topics, how many messages each name has, and the span of their log times."""

    topics: dict[str, Topic] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    start: int = 2**64
    end: int = 0

    def add(self, topic: Topic, count: int, start: int, end: int) -> None:
        if count:
            self.topics.setdefault(topic.name, topic)
            self.counts[topic.name] += count
            self.start, self.end = min(self.start, start), max(self.end, end)


class Storage(ABC):
    """One file of a bag. Damage goes to ``warn``, and reading goes on where it can."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path = path
        self.warn = warn

    @abstractmethod
    def records(self) -> Iterator[tuple[Topic, int, bytes]]:
        """Yield every message with its topic and log time, in the order of recording."""

    def messages(self, name: str) -> Iterator[tuple[Topic, int, bytes]]:
        return (record for record in self.records() if record[0].name == name)

    def contents(self) -> Contents:
        """Use the file's index if it is whole, and else count."""
        try:
            contents = self._index()
        except MALFORMED:
            contents = Contents()
        if not contents.counts:
            for topic, time, _ in self.records():
                contents.add(topic, 1, time, time)
        return contents

    def _compare(self, listed: Counter[str], found: Counter[str]) -> None:
        """Tell of each topic that has other messages than the index lists."""
        for name in sorted(listed | found):
            if listed[name] != found[name]:
                self.warn(f'lists {listed[name]:,} messages on {name}, but has {found[name]:,}')

    @abstractmethod
    def _index(self) -> Contents: ...


def decompress(data: bytes, method: str) -> bytes:
    """Unpack as much as ``data`` holds, even if it is cut short. Raise ValueError if damaged."""
    engine: Any
    if method in ('', 'none'):
        return data
    if method == 'zstd':
        engine = zstd.ZstdDecompressor()
    elif method == 'bz2':
        engine = bz2.BZ2Decompressor()
    elif method == 'lz4':
        return _decompress_lz4(data)
    else:
        raise ValueError(method)
    try:
        return _within_limit(engine.decompress(data, MAX_RECORD + 1))
    except (zstd.ZstdError, OSError) as error:
        raise ValueError(error) from None


def _decompress_lz4(data: bytes) -> bytes:
    from lz4.frame import LZ4FrameDecompressor

    # Unlike the others, this one allocates all that it is allowed to return.
    engine, step = LZ4FrameDecompressor(), 1 << 22
    try:
        result = bytearray(engine.decompress(data, step))
        while not (engine.eof or engine.needs_input) and len(result) <= MAX_RECORD:
            result += engine.decompress(b'', step)
    except RuntimeError as error:
        raise ValueError(error) from None
    return _within_limit(bytes(result))


def _within_limit(data: bytes) -> bytes:
    if len(data) > MAX_RECORD:
        raise ValueError('too large')
    return data
