"""ArduPilot's ``.bin``. pymavlink decodes the messages; its own reader would index them all."""

import struct
from array import array
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, DFMessage, null_term

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.logs.frames import frames
from apjsc_ros.sources.logs.log import Log, Record, Source, numbers_in

HEAD = b'\xa3\x95'
FMT = 0x80
STAMPS = {'TimeUS': (1_000, 'microseconds'), 'TimeMS': (1_000_000, 'milliseconds')}

_DECLARATION = struct.Struct('<3xBB4s16s64s')
_ABOUT_THE_LOG = ('FMT', 'FMTU', 'UNIT', 'MULT')


class Dataflash(Log):
    def __init__(self, path: Path, topic: str) -> None:
        super().__init__(path)
        self._source = self._choose(Counter(each for each, _ in self._messages(None)), topic)
        first = next(message for each, message in self._messages(None) if each == self._source)
        stamps = [name for name in STAMPS if name in first.fmt.columns]
        if not stamps:
            raise InputError(f'{path}: {self._source.name} has no TimeUS or TimeMS')
        self._stamp = stamps[0]
        self.time_source = f'field {self._stamp!r}, in {STAMPS[self._stamp][1]}'

    def _records(self, counts: Counter[str]) -> Iterator[Record]:
        for source, message in self._messages(self._source.name):
            if source != self._source:
                continue
            fields = {name: getattr(message, name) for name in message.fmt.columns}
            for index in message.fmt.a_indexes:
                fields[message.fmt.columns[index]] = list(fields[message.fmt.columns[index]])
            fields.pop(message.fmt.instance_field, None)
            stamp = fields.get(self._stamp)
            if isinstance(stamp, int) and 0 <= (time := stamp * STAMPS[self._stamp][0]) < 2**63:
                yield Record(time, None, numbers_in(fields))
            else:
                counts['skipped: no readable time'] += 1

    def _messages(self, name: str | None) -> Iterator[tuple[Source, Any]]:
        formats: dict[int, Any] = {}
        sizes = {FMT: _DECLARATION.size}

        def measure(data: bytes, offset: int) -> int:
            kind = data[offset + 2 : offset + 3]
            size = sizes.get(kind[0], 0) if kind and data.startswith(HEAD, offset) else 0
            # There is no checksum, so a frame that lost bytes shows only by what it swallows.
            whole = data.startswith(HEAD, offset + size)
            return size if whole or HEAD not in data[offset + 2 : offset + size + 1] else 0

        for frame in frames(self.path, measure, self.warn):
            if frame[2] == FMT:
                self._declare(frame, formats, sizes)
            elif (form := formats.get(frame[2])) and form.name == 'FMTU':
                _mark_instance(_decode(form, frame), formats)
            elif form and form.name not in _ABOUT_THE_LOG and name in (None, form.name):
                message, field = _decode(form, frame), form.instance_field
                yield Source(form.name, (getattr(message, field),) if field else ()), message

    def _declare(self, frame: bytes, formats: dict[int, Any], sizes: dict[int, int]) -> None:
        kind, size, *texts = _DECLARATION.unpack(frame)
        name, codes, columns = map(null_term, texts)
        if kind == FMT or size < 3 or (kind in formats and formats[kind].name == name):
            return
        sizes[kind] = size
        formats.pop(kind, None)
        if FORMAT_TO_STRUCT.keys() >= set(codes):
            form = DFFormat(kind, name, size, codes, columns)
            fits = struct.calcsize(form.msg_struct) == size - 3
            if fits and len(form.colhash) == len(form.columns) == len(codes):
                formats[kind] = form
                return
        self.warn(f'the format of {name!r} is unreadable, so it is left out')


def _decode(form: Any, frame: bytes) -> Any:
    elements = list(struct.unpack_from(form.msg_struct, frame, 3))
    for index in form.a_indexes:
        elements[index] = array('h', elements[index])
    return DFMessage(form, elements, True, None)


def _mark_instance(units: Any, formats: dict[int, Any]) -> None:
    """The field whose unit is ``#`` tells sensors of one kind apart."""
    form = formats.get(getattr(units, 'FmtType', -1))
    place = str(getattr(units, 'UnitIds', '')).find('#')
    if form and 0 <= place < len(form.columns) and place not in form.a_indexes:
        form.instance_field = form.columns[place]
