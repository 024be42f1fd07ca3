"""Datagrams on a stream of bytes: in base 253, with a CRC-32. docs/serial.md has the bytes."""

import zlib

from apjsc_ros.core.wire import seal
from apjsc_ros.core.wire.packets import ARRIVED, FROM_BASE, HEADER

DELIMITER = b'\0'
CHECKSUM_SIZE = 4
OVERHEAD = 1 + CHECKSUM_SIZE + len(DELIMITER)
LONGEST_FRAME = 256  # up to which COBS adds a single byte, as base 253 does
LONGEST_DATAGRAM = LONGEST_FRAME - OVERHEAD
# Every byte but the delimiter, and 0xFD and 0xFE. A SiK radio takes those two for the start of a
# MAVLink message, and holds back what follows until the rest of that message has come.
DIGITS = bytes([0xFF, *range(0x01, 0xFD)])
BASE = len(DIGITS)
_VALUES = {digit: value for value, digit in enumerate(DIGITS)}


class Stuffed(bytes):
    """A datagram that travels in COBS, the only frame that the first releases know."""


def frame(datagram: bytes) -> bytes:
    if not 0 < len(datagram) <= LONGEST_DATAGRAM:
        raise ValueError(f'a frame holds 1 to {LONGEST_DATAGRAM} bytes, not {len(datagram)}')
    encode = _stuff if isinstance(datagram, Stuffed) else _to_digits
    return encode(datagram + _checksum(datagram)) + DELIMITER


def in_reply_to(datagram: bytes, answer: bytes) -> bytes:
    """Return ``answer``, to be framed as ``datagram`` was."""
    return Stuffed(answer) if isinstance(datagram, Stuffed) else answer


def is_answer(datagram: bytes) -> bool:
    """Say whether a datagram goes from the base to a robot. On a radio, both ends hear both."""
    if datagram[0] in seal.FROM_ROBOT or datagram[0] in seal.FROM_BASE:
        return datagram[0] in seal.FROM_BASE
    if datagram[0] > 2:
        return bool(datagram[0] & FROM_BASE)
    return len(datagram) >= HEADER.size and datagram[1] >> 4 & 7 >= ARRIVED


class Deframer:
    """Finds every intact frame of either kind, whatever came before it.

    Attributes:
        damaged: How many stretches of bytes were no frame.
    """

    def __init__(self) -> None:
        self.damaged = 0
        self._pending = b''

    def feed(self, data: bytes) -> list[bytes]:
        """Return the datagrams that ``data`` completes."""
        *stretches, rest = (self._pending + data).split(DELIMITER)
        self._pending = rest[-LONGEST_FRAME:]  # one more than a frame needs, so that noise shows
        datagrams = []
        for stretch in filter(None, stretches):
            if datagram := _unstuff(stretch) or _from_digits(stretch) or _salvage(stretch):
                datagrams.append(datagram)
            self.damaged += not datagram or len(datagram) + OVERHEAD - 1 < len(stretch)
        return datagrams


def _checksum(datagram: bytes) -> bytes:
    return zlib.crc32(datagram).to_bytes(CHECKSUM_SIZE, 'little')


def _checked(plain: bytes) -> bytes:
    """Return the datagram before a checksum, or nothing if they do not match."""
    datagram = plain[:-CHECKSUM_SIZE]
    return datagram if plain[-CHECKSUM_SIZE:] == _checksum(datagram) else b''


def _to_digits(plain: bytes) -> bytes:
    number, digits = int.from_bytes(plain, 'big'), bytearray()
    for _ in range(len(plain) + 1):
        number, value = divmod(number, BASE)
        digits.append(DIGITS[value])
    return bytes(reversed(digits))


def _from_digits(stretch: bytes) -> bytes:
    """Return the longest frame at the end of ``stretch``, so that noise before it does no harm."""
    endings, number, weight = [], 0, 1
    for size, digit in enumerate(reversed(stretch[1 - LONGEST_FRAME :])):
        if digit not in _VALUES:
            break
        number, weight = number + weight * _VALUES[digit], weight * BASE
        if number.bit_length() <= 8 * size:
            endings.append(number.to_bytes(size, 'big'))
    return next(filter(None, map(_checked, reversed(endings))), b'')


def _stuff(plain: bytes) -> bytes:
    return b''.join(bytes([len(run) + 1]) + run for run in plain.split(DELIMITER))


def _unstuff(stretch: bytes) -> bytes:
    """Return the datagram, or nothing unless ``stretch`` is exactly one frame in COBS."""
    size, place = len(stretch), 0
    if not OVERHEAD <= size < LONGEST_FRAME:
        return b''
    plain = bytearray(stretch)
    while place < size:
        plain[place] = 0
        place += stretch[place]
    return Stuffed(_checked(bytes(plain[1:]))) if place == size else b''


def _salvage(stretch: bytes) -> bytes:
    """Return a frame in COBS at the end of ``stretch``, as after noise or a lost delimiter."""
    size = len(stretch)
    starts = {size}  # the places from which COBS's steps lead exactly to the end
    for place in range(size - 1, max(0, size - LONGEST_FRAME), -1):
        if place + stretch[place] in starts:
            starts.add(place)
    return next(filter(None, (_unstuff(stretch[place:]) for place in sorted(starts))), b'')
