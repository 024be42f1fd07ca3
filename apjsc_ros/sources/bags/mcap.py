"""The MCAP container: https://mcap.dev/spec."""

import io
import os
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Schema, Statistics

from apjsc_ros.sources.bags import storage
from apjsc_ros.sources.bags.storage import MALFORMED, MAX_RECORD, Contents, Storage, Topic

MAGIC = b'\x89MCAP0\r\n'

_RECORD = struct.Struct('<BQ')  # opcode, length
_MESSAGE = struct.Struct('<H4xQ8x')  # channel, log time
_FOOTER = struct.Struct('<9xQ12x8s')  # where the summary starts, magic


class _Body(ReadDataStream):
    """A record's body for mcap to parse, in which a garbled name is no reason to stop."""

    def __init__(self, body: bytes) -> None:
        super().__init__(io.BytesIO(body))

    def read_prefixed_string(self) -> str:
        return self.read(self.read4()).decode(errors='replace')


class _Channels(dict[int, Topic]):
    """The topic of each channel, from the records that declare them."""

    def __init__(self) -> None:
        self._schemas = {0: ('', '')}

    def declare(self, opcode: int, body: bytes) -> None:
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(_Body(body))
            self._schemas[schema.id] = schema.name, schema.data.decode(errors='replace')
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(_Body(body))
            type_name, definition = self._schemas[channel.schema_id]
            latched = storage.offers_latching(channel.metadata.get('offered_qos_profiles'))
            self[channel.id] = Topic(
                channel.topic, type_name, channel.message_encoding, definition, latched
            )


class Mcap(Storage):
    def records(self) -> Iterator[tuple[Topic, int, bytes]]:
        try:
            channels, _ = self._summary()  # in case the chunk that declares one is damaged
        except MALFORMED:
            channels = _Channels()
        found: Counter[str] = Counter()
        with self.path.open('rb') as file:
            file.seek(len(MAGIC))
            try:
                for opcode, body in self._data_section(file):
                    if opcode != Opcode.MESSAGE:
                        channels.declare(opcode, body)
                        continue
                    channel, time = _MESSAGE.unpack_from(body)
                    if channel in channels:
                        found[channels[channel].name] += 1
                        yield channels[channel], time, body[_MESSAGE.size :]
                    else:
                        self.warn('has messages of no known topic, which are left out')
            except MALFORMED:
                self.warn(storage.DAMAGED)
        with suppress(*MALFORMED):  # statistics are optional, and so are the counts in them
            self._compare(self._index().counts or found, found)

    def _data_section(self, file: BinaryIO) -> Iterator[tuple[int, bytes]]:
        """Yield the records, with each chunk replaced by those in it."""
        size = os.fstat(file.fileno()).st_size
        while len(head := file.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode in (Opcode.DATA_END, Opcode.FOOTER) and length <= _FOOTER.size:
                return
            present = min(length, size - file.tell())
            if not opcode or (opcode <= Opcode.CHUNK and length > MAX_RECORD):
                raise ValueError(head)
            if opcode == Opcode.CHUNK:
                try:
                    yield from _split(_unpack(file.read(present), whole=present == length))
                except MALFORMED:
                    if present == length:
                        self.warn(storage.BAD_CHUNK)
            elif opcode < Opcode.CHUNK and present == length:
                yield opcode, file.read(length)
            else:
                file.seek(present, os.SEEK_CUR)
        self.warn(storage.CUT_SHORT)

    def _summary(self) -> tuple[_Channels, bytes]:
        """Return the channels and the statistics record from the end of the file."""
        with self.path.open('rb') as file:
            end = file.seek(max(0, self.path.stat().st_size - _FOOTER.size))
            start, magic = _FOOTER.unpack(file.read())
            if magic != MAGIC or not 0 < start <= end < start + MAX_RECORD:
                raise ValueError('no summary')
            file.seek(start)
            channels, statistics = _Channels(), b''
            for opcode, body in _split(file.read(end - start)):
                channels.declare(opcode, body)
                statistics = body if opcode == Opcode.STATISTICS else statistics
        return channels, statistics

    def _index(self) -> Contents:
        channels, body = self._summary()
        statistics = Statistics.read(_Body(body))
        contents, span = Contents(), (statistics.message_start_time, statistics.message_end_time)
        for channel, count in statistics.channel_message_counts.items():
            contents.add(channels[channel], count, *span)
        return contents


def _unpack(body: bytes, *, whole: bool) -> bytes:
    chunk = Chunk.read(_Body(body))
    data, crc = storage.decompress(chunk.data, chunk.compression), chunk.uncompressed_crc
    if whole and (len(data) != chunk.uncompressed_size or (crc and crc != zlib.crc32(data))):
        raise ValueError('checksum')
    return data


def _split(data: bytes) -> Iterator[tuple[int, bytes]]:
    end, size = 0, len(data)
    while end < size:
        opcode, length = _RECORD.unpack_from(data, end)
        start = end + _RECORD.size
        end = start + length
        if end > size or not opcode:
            raise ValueError('record')
        yield opcode, data[start:end]
