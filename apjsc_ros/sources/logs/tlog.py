"""A ground station's ``.tlog``: MAVLink packets, each after the microsecond of its arrival."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from apjsc_ros.sources.logs.frames import frames
from apjsc_ros.sources.logs.log import Log, Record, Source, numbers_in

TIME = 8  # bytes before each packet
V1, V2 = b'\xfe', b'\xfd'
STAMPS = {'time_usec': (1_000, 'microseconds'), 'time_boot_ms': (1_000_000, 'milliseconds')}


class Tlog(Log):
    def __init__(self, path: Path, topic: str) -> None:
        super().__init__(path)
        self._decoder = mavlink.MAVLink(None)
        self._source = self._choose(Counter(each for each, _, _ in self._messages(None)), topic)
        first = next(message for each, _, message in self._messages(None) if each == self._source)
        self._id = first.get_msgId()
        self._stamp = next((name for name in STAMPS if name in first.fieldnames), '')
        self.time_source = 'that of arrival at the ground station'
        if self._stamp:
            self.time_source = f'field {self._stamp!r}, in {STAMPS[self._stamp][1]}'

    def _records(self, counts: Counter[str]) -> Iterator[Record]:
        for source, logged, message in self._messages(self._id):
            if source != self._source:
                continue
            fields = {name: getattr(message, name) for name in message.fieldnames}
            fields.pop(message.instance_field, None)
            stamp = fields[self._stamp] * STAMPS[self._stamp][0] if self._stamp else logged
            if max(stamp, logged) < 2**63:
                yield Record(stamp, logged if self._stamp else None, numbers_in(fields))
            else:
                counts['skipped: no readable time'] += 1

    def _messages(self, wanted: int | None) -> Iterator[tuple[Source, int, Any]]:
        for frame in frames(self.path, self._measure, self.warn):
            packet = frame[TIME:]
            kind = packet[5] if packet.startswith(V1) else int.from_bytes(packet[7:10], 'little')
            if kind not in mavlink.mavlink_map:
                self.warn("messages outside ArduPilot's dialect of MAVLink are left out")
            elif wanted in (None, kind) and (message := self._decode(packet)):
                own = [getattr(message, message.instance_field)] if message.instance_field else []
                instance = (message.get_srcSystem(), message.get_srcComponent(), *own)
                logged = int.from_bytes(frame[:TIME], 'big') * 1000
                yield Source(message.get_type(), instance), logged, message
            elif wanted in (None, kind):
                self.warn(f'{self.path.name} has packets with a wrong checksum, which are left out')

    def _measure(self, data: bytes, offset: int) -> int:
        """Believe a packet's length if another packet follows, or else if its checksum holds."""
        start = offset + TIME
        if len(data) < start + 3 or not data.startswith((V1, V2), start):
            return 0
        extra = 8 if data.startswith(V1, start) else 12 + 13 * (data[start + 2] & 1)
        end = start + data[start + 1] + extra
        followed = data.startswith((V1, V2), end + TIME) and data.startswith(
            data[offset : offset + 3], end
        )
        return end - offset if followed or self._decode(data[start:end]) else 0

    def _decode(self, packet: bytes) -> Any:
        try:
            message = self._decoder.decode(bytearray(packet))
        except mavlink.MAVError:
            return None
        return message if message.get_msgId() in mavlink.mavlink_map else None
