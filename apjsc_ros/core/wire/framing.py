"""Datagrams on a stream of bytes: COBS, a CRC-32 and a delimiter. docs/serial.md has the bytes."""

import zlib

from apjsc_ros.core.wire import seal
from apjsc_ros.core.wire.packets import ARRIVED, HEADER

DELIMITER = b'\0'
CHECKSUM_SIZE = 4
OVERHEAD = 1 + CHECKSUM_SIZE + len(DELIMITER)
LONGEST_FRAME = 256  # up to which COBS adds a single byte
LONGEST_DATAGRAM = LONGEST_FRAME - OVERHEAD


def frame(datagram: bytes) -> bytes:
    if not 0 < len(datagram) <= LONGEST_DATAGRAM:
        raise ValueError(f'a frame holds 1 to {LONGEST_DATAGRAM} bytes, not {len(datagram)}')
    runs = (datagram + _checksum(datagram)).split(DELIMITER)
    return b''.join(bytes([len(run) + 1]) + run for run in runs) + DELIMITER


def is_answer(datagram: bytes) -> bool:
    """Say whether a datagram goes from the base to a robot. On a radio, both ends hear both."""
    if datagram[0] in (seal.SEALED, seal.ANSWER, seal.CATCH_UP):
        return datagram[0] != seal.SEALED
    return len(datagram) >= HEADER.size and datagram[1] >> 4 & 7 >= ARRIVED


class Deframer:
    """Finds every intact frame, whatever came before it.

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
            if datagram := _decode(stretch) or _salvage(stretch):
                datagrams.append(datagram)
            self.damaged += not datagram or len(datagram) + OVERHEAD - 1 < len(stretch)
        return datagrams


def _checksum(datagram: bytes) -> bytes:
    return zlib.crc32(datagram).to_bytes(CHECKSUM_SIZE, 'little')


def _decode(stretch: bytes) -> bytes:
    """Return the datagram, or nothing unless ``stretch`` is exactly one frame."""
    size, place = len(stretch), 0
    if not OVERHEAD <= size < LONGEST_FRAME:
        return b''
    plain = bytearray(stretch)
    while place < size:
        plain[place] = 0
        place += stretch[place]
    datagram, checksum = bytes(plain[1:-CHECKSUM_SIZE]), plain[-CHECKSUM_SIZE:]
    return datagram if place == size and checksum == _checksum(datagram) else b''


def _salvage(stretch: bytes) -> bytes:
    """Return a frame at the end of ``stretch``, as there is after noise or a lost delimiter."""
    size = len(stretch)
    starts = {size}  # the places from which COBS's steps lead exactly to the end
    for place in range(size - 1, max(0, size - LONGEST_FRAME), -1):
        if place + stretch[place] in starts:
            starts.add(place)
    return next(filter(None, (_decode(stretch[place:]) for place in sorted(starts))), b'')
