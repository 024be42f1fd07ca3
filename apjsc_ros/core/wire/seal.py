"""Authenticating datagrams with a shared key and no handshake. Nothing is encrypted.

docs/wire-format.md has the bytes.
"""

import hashlib
import hmac

from apjsc_ros.core.errors import PacketError

SEALED, ANSWER, CATCH_UP = 0x81, 0x82, 0x83
KEY_ID_SIZE, COUNTER_SIZE, MAC_SIZE = 4, 6, 10
HEAD_SIZE = 1 + KEY_ID_SIZE + COUNTER_SIZE
OVERHEAD = HEAD_SIZE + MAC_SIZE
WINDOW = 1024  # datagrams by which one may be overtaken and still count
COUNTS_PER_SECOND = 4096  # a restarted robot is ahead of itself if it sent fewer than this


def key_id(secret: bytes) -> bytes:
    return _mac(secret, b'key id')[:KEY_ID_SIZE]


def claimed_key(datagram: bytes) -> bytes:
    """Return the id of the key that a datagram says it was sealed with."""
    if len(datagram) <= OVERHEAD or datagram[0] != SEALED:
        raise PacketError('a datagram is not sealed with a key', 'unauthenticated')
    return datagram[1 : 1 + KEY_ID_SIZE]


def _mac(secret: bytes, data: bytes) -> bytes:
    return hmac.digest(secret, data, hashlib.sha256)[:MAC_SIZE]


class Sealer:
    """The robot's side. Its counter starts from the time of day, so it stores nothing."""

    def __init__(self, secret: bytes, unix_seconds: float) -> None:
        self._secret = secret
        self._head = bytes([SEALED]) + key_id(secret)
        self._counter = max(0, int(unix_seconds * COUNTS_PER_SECOND))
        self._unanswered: dict[bytes, bytes] = {}  # the MAC, by the counter's last two bytes

    def seal(self, packet: bytes) -> bytes:
        self._counter += 1
        counter = self._counter.to_bytes(COUNTER_SIZE, 'big')
        body = self._head + counter + packet
        mac = self._unanswered[counter[-2:]] = _mac(self._secret, body)
        if len(self._unanswered) > WINDOW:
            del self._unanswered[next(iter(self._unanswered))]
        return body + mac

    def open(self, datagram: bytes) -> bytes | None:
        """Return the feedback in an answer, or None if it only moved the counter on.

        An answer's MAC covers that of the datagram it answers, so it is good once, for that one.
        """
        body, mac = datagram[:-MAC_SIZE], datagram[-MAC_SIZE:]
        if len(body) < 3 or body[0] not in (ANSWER, CATCH_UP):
            raise PacketError('feedback is not sealed with a key', 'unauthenticated')
        if (asked := self._unanswered.get(body[1:3])) is None:
            raise PacketError('feedback answers no open datagram', 'replayed')
        if not hmac.compare_digest(mac, _mac(self._secret, body + asked)):
            raise PacketError('feedback fails authentication', 'unauthenticated')
        if body[0] == CATCH_UP:
            self._counter = max(self._counter, int.from_bytes(body[3:], 'big'))
            return None
        del self._unanswered[body[1:3]]
        return body[3:]


class Verifier:
    """The base's side for one key. It takes each counter once.

    ``highest`` has to outlive the process: nothing at or below the value given is accepted.
    """

    def __init__(self, secret: bytes, highest: int = 0) -> None:
        self.highest = highest
        self._secret = secret
        self._seen = (1 << WINDOW) - 1  # bit n stands for the counter n below the highest

    def open(self, datagram: bytes) -> bytes:
        body, mac = datagram[:-MAC_SIZE], datagram[-MAC_SIZE:]
        if not hmac.compare_digest(mac, _mac(self._secret, body)) or body[0] != SEALED:
            raise PacketError('a datagram fails authentication', 'unauthenticated')
        behind = self.highest - int.from_bytes(body[1 + KEY_ID_SIZE : HEAD_SIZE], 'big')
        if behind < 0:
            self.highest -= behind
            self._seen = (self._seen << min(-behind, WINDOW) | 1) % (1 << WINDOW)
        elif behind >= WINDOW or self._seen >> behind & 1:
            raise PacketError('a datagram was seen before', 'replayed')
        else:
            self._seen |= 1 << behind
        return body[HEAD_SIZE:]

    def answer(self, datagram: bytes, feedback: bytes) -> bytes:
        return self._reply(ANSWER, datagram, feedback)

    def catch_up(self, datagram: bytes) -> bytes:
        """Answer a replay, which may be a robot whose clock was set back, with where to go on."""
        return self._reply(CATCH_UP, datagram, self.highest.to_bytes(COUNTER_SIZE, 'big'))

    def _reply(self, kind: int, datagram: bytes, payload: bytes) -> bytes:
        body = bytes([kind]) + datagram[HEAD_SIZE - 2 : HEAD_SIZE] + payload
        return body + _mac(self._secret, body + datagram[-MAC_SIZE:])
