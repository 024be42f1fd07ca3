"""The ROS 1 container, version 2.0."""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.bags import storage
from apjsc_ros.sources.bags.storage import MALFORMED, MAX_RECORD, Contents, Storage, Topic

MAGIC = b'#ROSBAG V2.0\n'
MESSAGE, CHUNK, CHUNK_INFO, CONNECTION = b'\x02', b'\x05', b'\x06', b'\x07'
OPEN_CHUNK = 1 << 26  # bytes read of a chunk that was never closed; rosbag closes one at 768 kB

Header = dict[bytes, bytes]


class Summary(NamedTuple):
    """What the index at the file's end says."""

    topics: dict[bytes, Topic]  # by connection
    contents: Contents
    chunks: list[int]  # where each starts


class Ros1(Storage):
    def contents(self) -> Contents:
        with self.path.open('rb') as file:
            if b'encryptor=rosbag/Aes' in file.read(4096):
                raise InputError(f'{self.path} is encrypted; run rosbag decrypt on it first')
        return super().contents()

    def records(self) -> Iterator[tuple[Topic, int, bytes]]:
        """A bag has no checksums, so what was read is held against the index."""
        try:
            topics, listed, chunks = self._summary()
        except MALFORMED:
            topics, listed, chunks = Summary({}, Contents(), [])
            self.warn(storage.CUT_SHORT)
        found: Counter[str] = Counter()
        with self.path.open('rb') as file:
            for header, data in self._unchunked(file, chunks):
                try:
                    if header[b'op'] == CONNECTION:
                        declared = _topic(header, data)
                        if topics.setdefault(header[b'conn'], declared)[:2] != declared[:2]:
                            self.warn(f'has two names or types for {topics[header[b"conn"]].name}')
                    elif header[b'op'] != MESSAGE:
                        continue
                    elif topic := topics.get(header[b'conn']):
                        logged = _time(header[b'time'])
                        found[topic.name] += 1
                        yield topic, logged, data
                    else:
                        self.warn('has messages of no known topic, which are left out')
                except MALFORMED:
                    self.warn('has damaged records, which are left out')
        if chunks:
            self._compare(listed.counts, found)

    def _unchunked(self, file: BinaryIO, chunks: list[int]) -> Iterator[tuple[Header, bytes]]:
        """Yield the records, with those in each chunk. After damage, go on at the next chunk."""
        start: int | None = len(MAGIC)
        while start is not None:
            reached = position = file.seek(start)
            try:
                for header, data, whole in _split(file):
                    if header[b'op'] == CHUNK:
                        reached = position
                        if not (data or chunks):  # its length is filled in when it is closed
                            data, whole = file.read(OPEN_CHUNK), False
                        yield from self._unpacked(header, data, whole)
                    elif whole:
                        yield header, data
                    if not whole:
                        raise EOFError
                    position = file.tell()
                return
            except (EOFError, *MALFORMED) as error:
                start = min((each for each in chunks if each > reached), default=None)
                cut = isinstance(error, EOFError) and not chunks
                self.warn(storage.CUT_SHORT if cut else storage.DAMAGED)

    def _unpacked(self, chunk: Header, data: bytes, whole: bool) -> Iterator[tuple[Header, bytes]]:
        try:
            inner = storage.decompress(data, chunk[b'compression'].decode())
            for header, content, complete in _split(io.BytesIO(inner)):
                if not complete:
                    raise EOFError
                yield header, content
        except (EOFError, *MALFORMED):
            if whole:
                self.warn(storage.BAD_CHUNK)

    def _summary(self) -> Summary:
        topics, contents, chunks = summary = Summary({}, Contents(), [])
        size = self.path.stat().st_size
        with self.path.open('rb') as file:
            file.seek(len(MAGIC))
            try:
                first = next(_split(file))[0]
                (start,) = struct.unpack('<Q', first[b'index_pos'])
                (expected,) = struct.unpack('<I', first[b'chunk_count'])
                if not 0 < start <= size:
                    raise ValueError('no index')
                file.seek(start)
                for header, data, whole in _split(file):
                    if not whole:
                        raise EOFError
                    if header[b'op'] == CONNECTION:
                        topics[header[b'conn']] = _topic(header, data)
                    elif header[b'op'] == CHUNK_INFO:
                        chunks.append(min(size, *struct.unpack('<Q', header[b'chunk_pos'])))
                        span = _time(header[b'start_time']), _time(header[b'end_time'])
                        for connection, count in struct.iter_unpack('<4sI', data):
                            contents.add(topics[connection], count, *span)
            except (EOFError, StopIteration):
                expected = -1
        if len(chunks) != expected:
            raise ValueError('part of the index is missing')
        return summary

    def _index(self) -> Contents:
        return self._summary().contents


def _split(file: BinaryIO) -> Iterator[tuple[Header, bytes, bool]]:
    """Yield each record's header and data, and whether the data is all there."""
    while start := file.read(4):
        length = _length(start)
        header = file.read(length)
        length = _length(file.read(4))
        data = file.read(length)
        yield _fields(header), data, len(data) == length


def _length(data: bytes) -> int:
    if len(data) < 4:
        raise EOFError
    length = int.from_bytes(data, 'little')
    if length > MAX_RECORD:
        raise ValueError(length)
    return length


def _fields(data: bytes) -> Header:
    fields, end = {}, 0
    while end < len(data):
        start = end + 4
        end = start + int.from_bytes(data[end:start], 'little')
        name, value = data[start:end].split(b'=', 1)
        fields[name] = value
    return fields


def _time(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack('<II', data)
    return int(seconds * SECOND + nanoseconds)


def _topic(header: Header, data: bytes) -> Topic:
    fields = _fields(data)
    definition = fields[b'message_definition'].decode(errors='replace')
    latched = fields.get(b'latching') == b'1'
    return Topic(header[b'topic'].decode(), fields[b'type'].decode(), 'ros1', definition, latched)
