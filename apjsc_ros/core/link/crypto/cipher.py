"""The keys that are made from a robot's secret, and AES-CCM under them."""

import hmac

from apjsc_ros.core.wire.seal import CATCH_UP, COUNTER_SIZE, TAG_SIZE

KEY_ID_SIZE = 4
NONCE_SIZE = 13  # the longest that CCM has


def key_id(secret: bytes) -> bytes:
    return _derive(secret, b'key id')[:KEY_ID_SIZE]


def _derive(secret: bytes, purpose: bytes) -> bytes:
    """Datagrams of the releases show MACs under ``secret``, but of none that starts with text."""
    return hmac.digest(secret, purpose, 'sha256')


class Cipher:
    """One direction. ``bound`` is authenticated with a datagram, and is not sent."""

    def __init__(self, key: bytes) -> None:
        from cryptography.exceptions import InvalidTag  # only a link with a key needs it
        from cryptography.hazmat.primitives.ciphers.aead import AESCCM

        self._aead = AESCCM(key, TAG_SIZE)
        self._failures = InvalidTag, ValueError  # the second for one that is too long

    def seal(self, nonce: bytes, bound: bytes, head: bytes, packet: bytes, encrypt: bool) -> bytes:
        if encrypt:
            return head + self._aead.encrypt(nonce, packet, bound + head)
        return head + packet + self._aead.encrypt(nonce, b'', bound + head + packet)

    def open(
        self, nonce: bytes, bound: bytes, head: bytes, rest: bytes, encrypted: bool
    ) -> bytes | None:
        """Return the packet in the ``rest`` of a datagram, or None if that is not authentic."""
        if not encrypted:
            packet = rest[:-TAG_SIZE]
            expected = self.seal(nonce, bound, head, packet, False)
            return packet if hmac.compare_digest(head + rest, expected) else None
        try:
            return self._aead.decrypt(nonce, rest, bound + head)
        except self._failures:
            return None


class Ciphers:
    """Each direction has a key of its own, so that a reflected datagram opens nowhere."""

    def __init__(self, secret: bytes) -> None:
        self.from_robot = Cipher(_derive(secret, b'robot to base'))
        self.from_base = Cipher(_derive(secret, b'base to robot'))
        self._catch_up = _derive(secret, b'catch up')

    def catch_up(self, start: bytes, counter: int) -> bytes:
        """Return the datagram that tells one start of a sampler where its counter should be."""
        body = bytes([CATCH_UP]) + counter.to_bytes(COUNTER_SIZE, 'big')
        return body + hmac.digest(self._catch_up, start + body, 'sha256')[:TAG_SIZE]


def base_nonce(start: bytes, head: bytes) -> bytes:
    """Return the run and the number in ``head``, and as much of the sampler's start as fits."""
    return (head[1:] + start)[:NONCE_SIZE]
