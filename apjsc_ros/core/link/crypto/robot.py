"""The robot's side of a key, for one start of one sampler. It stores nothing."""

import hmac
import math
import secrets
import time
from collections import defaultdict
from collections.abc import Callable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.link.crypto.cipher import Ciphers, base_nonce, key_id
from apjsc_ros.core.link.crypto.windows import Window
from apjsc_ros.core.wire import seal

Clock = Callable[[], float]  # seconds


class Sealer:
    """Its nonce is its random start and a counter that only rises, so no clock can repeat one.

    The counter follows the time of day, by which the base knows datagrams of earlier starts as old.
    """

    def __init__(
        self,
        secret: bytes,
        *,
        encrypt: bool = True,
        wall: Clock = time.time,
        steady: Clock = time.monotonic,
    ) -> None:
        self._ciphers, self._encrypt = Ciphers(secret), encrypt
        self._start = secrets.token_bytes(seal.START_SIZE)
        kind = seal.ROBOT_ENCRYPTED if encrypt else seal.ROBOT_CLEAR
        self._prefix = bytes([kind]) + key_id(secret)[: seal.HINT_SIZE]
        self._wall, self._steady = wall, steady
        self._counter = 0
        self._origin = -math.inf  # the latest time of day known for the steady clock's zero
        self._runs: defaultdict[bytes, Window] = defaultdict(Window)  # only the base adds one

    def seal(self, packet: bytes) -> bytes:
        now = self._advance(self._wall())
        self._counter = max(self._counter + 1, int(now * seal.COUNTS_PER_SECOND))
        nonce = self._start + self._counter.to_bytes(seal.COUNTER_SIZE, 'big')
        return self._ciphers.from_robot.seal(
            nonce, b'', self._prefix + nonce, packet, self._encrypt
        )

    def open(self, datagram: bytes) -> bytes | None:
        """Return the packet from the base, or None if the datagram is only about the counter."""
        kind = datagram[0] if datagram else 0
        if kind == seal.CATCH_UP:
            self._catch_up(datagram)
            return None
        if (
            kind not in (seal.BASE_ENCRYPTED, seal.BASE_CLEAR)
            or len(datagram) < seal.ANSWER_OVERHEAD
        ):
            raise PacketError('a datagram is not sealed by the base', 'unauthenticated')
        start, head = self._start, datagram[: seal.BASE_HEAD_SIZE]
        rest, encrypted = datagram[seal.BASE_HEAD_SIZE :], kind == seal.BASE_ENCRYPTED
        packet = self._ciphers.from_base.open(base_nonce(start, head), start, head, rest, encrypted)
        if packet is None:
            raise PacketError('a datagram fails authentication', 'unauthenticated')
        run, number = head[1 : -seal.NUMBER_SIZE], head[-seal.NUMBER_SIZE :]
        if not self._runs[run].take(int.from_bytes(number, 'big')):
            raise PacketError('a datagram was seen before', 'replayed')
        return packet

    def _catch_up(self, datagram: bytes) -> None:
        counter = int.from_bytes(datagram[1 : 1 + seal.COUNTER_SIZE], 'big')
        if not hmac.compare_digest(datagram, self._ciphers.catch_up(self._start, counter)):
            raise PacketError('a datagram fails authentication', 'unauthenticated')
        if counter >= self._counter:  # so one that is played again changes nothing
            self._counter = counter
            self._advance(counter / seal.COUNTS_PER_SECOND)

    def _advance(self, time_of_day: float) -> float:
        """Return the time of day, on a clock that can be set forward but not back."""
        steady = self._steady()
        self._origin = max(self._origin, time_of_day - steady)
        return self._origin + steady
