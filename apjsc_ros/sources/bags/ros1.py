"""The ROS 1 container, version 2.0."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.bags import storage
from apjsc_ros.sources.bags.storage import MALFORMED, MAX_RECORD, Contents, Storage, Topic

MAGIC = b'#ROSBAG V2.0\n'
MESSAGE, CHUNK, CHUNK_INFO, CONNECTION = b'\x02', b'\x05', b'\x06', b'\x07'

Header = dict[bytes, bytes]


class Ros1(Storage):
    def contents(self) -> Contents:
        with self.path.open('rb') as file:
            if b'encryptor=rosbag/Aes' in file.read(4096):
                raise InputError(f'{self.path} is encrypted; run rosbag decrypt on it first')
        return super().contents()

    def records(self) -> Iterator[tuple[Topic, int, bytes]]:
        try:
            topics, _ = self._summary()  # in case the chunk that declares one is damaged
        except MALFORMED:
            topics = {}
            self.warn(storage.CUT_SHORT)
        with self.path.open('rb') as file:
            file.seek(len(MAGIC))
            try:
                for header, data in self._unchunked(file):
                    if header[b'op'] == CONNECTION:
                        topics[header[b'conn']] = _topic(header, data)
                    elif header[b'op'] != MESSAGE:
                        continue
                    elif topic := topics.get(header[b'conn']):
                        yield topic, _time(header[b'time']), data
                    else:
                        self.warn('has messages of no known topic, which are left out')
            except EOFError:
                self.warn(storage.CUT_SHORT)
            except MALFORMED:
                self.warn(storage.DAMAGED)

    def _unchunked(self, file: BinaryIO) -> Iterator[tuple[Header, bytes]]:
        """Yield the records, with each chunk replaced by those in it."""
        for header, data, whole in _split(file):
            if header[b'op'] == CHUNK:
                if not data:  # its length is filled in when it is closed, which it never was
                    data, whole = file.read(1 << 26), False
                try:
                    inner = storage.decompress(data, header[b'compression'].decode())
                    yield from (each[:2] for each in _split(io.BytesIO(inner)) if each[2])
                except (EOFError, *MALFORMED):
                    if whole:
                        self.warn(storage.BAD_CHUNK)
            elif whole:
                yield header, data
            if not whole:
                raise EOFError

    def _summary(self) -> tuple[dict[bytes, Topic], Contents]:
        """Return each connection's topic and the counts, from the index at the file's end."""
        topics, contents = {}, Contents()
        with self.path.open('rb') as file:
            file.seek(len(MAGIC))
            try:
                first = next(_split(file))[0]
                (start,) = struct.unpack('<Q', first[b'index_pos'])
                (chunks,) = struct.unpack('<I', first[b'chunk_count'])
                if not 0 < start <= self.path.stat().st_size:
                    raise ValueError('no index')
                file.seek(start)
                for header, data, _ in _split(file):
                    if header[b'op'] == CONNECTION:
                        topics[header[b'conn']] = _topic(header, data)
                    elif header[b'op'] == CHUNK_INFO:
                        chunks -= 1
                        span = _time(header[b'start_time']), _time(header[b'end_time'])
                        for connection, count in struct.iter_unpack('<4sI', data):
                            contents.add(topics[connection], count, *span)
            except (EOFError, StopIteration):
                chunks = -1
        if chunks:
            raise ValueError('part of the index is missing')
        return topics, contents

    def _index(self) -> Contents:
        return self._summary()[1]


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
