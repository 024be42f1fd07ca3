"""Authenticating datagrams with a shared key and no handshake. Nothing is encrypted.

docs/wire-format.md has the bytes.
"""

import hmac

from apjsc_ros.core.errors import PacketError

SEALED, ANSWER, CATCH_UP = 0x81, 0x82, 0x83
KEY_ID_SIZE, COUNTER_SIZE, MAC_SIZE = 4, 6, 10
HEAD_SIZE = 1 + KEY_ID_SIZE + COUNTER_SIZE
OVERHEAD = HEAD_SIZE + MAC_SIZE
ANSWER_OVERHEAD = 3 + MAC_SIZE
WINDOW = 1024  # datagrams by which one may be overtaken and still count
COUNTS_PER_SECOND = 4096  # a restarted robot is ahead of itself if it sent fewer than this

_ALL_SEEN = (1 << WINDOW) - 1


def key_id(secret: bytes) -> bytes:
    return _Mac(secret).of(b'key id')[:KEY_ID_SIZE]


def claimed_key(datagram: bytes) -> bytes:
    """Return the id of the key that a datagram says it was sealed with."""
    if len(datagram) <= OVERHEAD or datagram[0] != SEALED:
        raise PacketError('a datagram is not sealed with a key', 'unauthenticated')
    return datagram[1 : 1 + KEY_ID_SIZE]


class _Mac:
    """HMAC-SHA-256, cut short. Setting up the key is half the work, so that is done once."""

    def __init__(self, secret: bytes) -> None:
        self._keyed = hmac.new(secret, digestmod='sha256')

    def of(self, data: bytes) -> bytes:
        mac = self._keyed.copy()
        mac.update(data)
        return mac.digest()[:MAC_SIZE]


class Sealer:
    """The robot's side. Its counter starts from the time of day, so it stores nothing."""

    def __init__(self, secret: bytes, unix_seconds: float) -> None:
        self._mac = _Mac(secret)
        self._head = bytes([SEALED]) + key_id(secret)
        self._counter = max(0, int(unix_seconds * COUNTS_PER_SECOND))
        self._unanswered: dict[bytes, bytes] = {}  # the MAC, by the counter's last two bytes

    def seal(self, packet: bytes) -> bytes:
        self._counter += 1
        counter = self._counter.to_bytes(COUNTER_SIZE, 'big')
        body = self._head + counter + packet
        mac = self._unanswered[counter[-2:]] = self._mac.of(body)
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
        if not hmac.compare_digest(mac, self._mac.of(body + asked)):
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
        self._mac = _Mac(secret)
        self._seen = _ALL_SEEN  # bit n stands for the counter n below the highest

    def open(self, datagram: bytes) -> bytes:
        body, mac = datagram[:-MAC_SIZE], datagram[-MAC_SIZE:]
        if not hmac.compare_digest(mac, self._mac.of(body)) or body[0] != SEALED:
            raise PacketError('a datagram fails authentication', 'unauthenticated')
        behind = self.highest - int.from_bytes(body[1 + KEY_ID_SIZE : HEAD_SIZE], 'big')
        if behind < 0:
            self.highest -= behind
            self._seen = (self._seen << min(-behind, WINDOW) | 1) & _ALL_SEEN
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
        return body + self._mac.of(body + datagram[-MAC_SIZE:])
