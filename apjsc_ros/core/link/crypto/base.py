"""The base's side of a key, for all the samplers that use it."""

import secrets
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.link.crypto.cipher import Ciphers, base_nonce
from apjsc_ros.core.link.crypto.windows import TimeWindow
from apjsc_ros.core.wire import seal

NUMBERS = 1 << 8 * seal.NUMBER_SIZE
_START = 1 + seal.HINT_SIZE  # its place in a datagram, and that of the nonce


class Opened(NamedTuple):
    """A datagram that is authentic, and may yet be a replay."""

    packet: bytes
    start: bytes
    counter: int
    encrypted: bool


def key_hint(datagram: bytes) -> bytes:
    """Return the first bytes of the id of the key that a datagram names, in either seal."""
    if not datagram or datagram[0] not in seal.FROM_ROBOT:
        raise PacketError('a datagram is not sealed with a key', 'unauthenticated')
    return datagram[1:_START]


class Opener:
    """What it sends has a random run in its nonce, so that none rests on a clock or a disk.

    Attributes:
        window: Its ``highest`` has to be given to the key's next Opener.
    """

    def __init__(self, secret: bytes, highest: int = 0) -> None:
        self.window = TimeWindow(highest)
        self._ciphers = Ciphers(secret)
        self._run, self._number = b'', NUMBERS

    def open(self, datagram: bytes) -> Opened | None:
        """Return None unless a robot sealed it with this key. ``take`` has to follow."""
        if len(datagram) < seal.OVERHEAD:
            return None
        head, rest = datagram[: seal.HEAD_SIZE], datagram[seal.HEAD_SIZE :]
        nonce, encrypted = head[_START:], head[0] == seal.ROBOT_ENCRYPTED
        if (packet := self._ciphers.from_robot.open(nonce, b'', head, rest, encrypted)) is None:
            return None
        counter = int.from_bytes(nonce[seal.START_SIZE :], 'big')
        return Opened(packet, nonce[: seal.START_SIZE], counter, encrypted)

    def take(self, opened: Opened) -> None:
        """Refuse a replay. An old one may be from a robot whose clock was set back: tell it."""
        window = self.window
        if not window.take(opened.start, opened.counter):
            error = PacketError('a datagram is old, or was seen before', 'replayed')
            if opened.counter <= window.floor:
                error.feedback = self._ciphers.catch_up(opened.start, window.highest)
            raise error

    def seal(self, start: bytes, packet: bytes, encrypt: bool) -> bytes:
        """Return a datagram that only that start of a sampler can open."""
        if self._number == NUMBERS:
            self._run, self._number = secrets.token_bytes(seal.RUN_SIZE), 0
        kind = seal.BASE_ENCRYPTED if encrypt else seal.BASE_CLEAR
        head = bytes([kind]) + self._run + self._number.to_bytes(seal.NUMBER_SIZE, 'big')
        self._number += 1
        return self._ciphers.from_base.seal(base_nonce(start, head), start, head, packet, encrypt)
