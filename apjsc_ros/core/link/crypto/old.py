"""The base's side of the seal that goes with wire formats 1 and 2. It only authenticates."""

import hmac

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.link.crypto.cipher import KEY_ID_SIZE
from apjsc_ros.core.link.crypto.windows import Window
from apjsc_ros.core.wire.seal import COUNTER_SIZE, OLD_ANSWER, OLD_CATCH_UP

HEAD_SIZE, MAC_SIZE = 1 + KEY_ID_SIZE + COUNTER_SIZE, 10


class OldOpener:
    """
    Attributes:
        window: Its ``highest`` has to be given to the key's next OldOpener.
    """

    def __init__(self, secret: bytes, highest: int = 0) -> None:
        self.window = Window(highest)
        self._keyed = hmac.new(secret, digestmod='sha256')  # setting it up is half the work

    def open(self, datagram: bytes) -> bytes | None:
        """Return the packet, or None unless it was sealed with this key. ``take`` has to follow."""
        body, mac = datagram[:-MAC_SIZE], datagram[-MAC_SIZE:]
        is_authentic = len(body) > HEAD_SIZE and hmac.compare_digest(mac, self._mac(body))
        return body[HEAD_SIZE:] if is_authentic else None

    def take(self, datagram: bytes) -> None:
        """Refuse a replay. It may be from a robot whose clock was set back: tell it."""
        window = self.window
        if not window.take(int.from_bytes(datagram[HEAD_SIZE - COUNTER_SIZE : HEAD_SIZE], 'big')):
            error = PacketError('a datagram was seen before', 'replayed')
            highest = window.highest.to_bytes(COUNTER_SIZE, 'big')
            error.feedback = self.answer(datagram, highest, OLD_CATCH_UP)
            raise error

    def answer(self, datagram: bytes, payload: bytes, kind: int = OLD_ANSWER) -> bytes:
        body = bytes([kind]) + datagram[HEAD_SIZE - 2 : HEAD_SIZE] + payload
        return body + self._mac(body + datagram[-MAC_SIZE:])

    def _mac(self, data: bytes) -> bytes:
        mac = self._keyed.copy()
        mac.update(data)
        return mac.digest()[:MAC_SIZE]
