"""The answers that an emulated link makes up. Nothing else in it knows the wire format."""

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.wire.packets import ARRIVED, LOST, read_frame


class Answers:
    """Stands in for one sender's link layer, or for its estimator."""

    def __init__(self) -> None:
        self._inbox = Inbox()

    def check(self, packet: bytes) -> None:
        """Raise PacketError if the packet has no header to answer by."""
        read_frame(packet)

    def lost(self, packet: bytes, now_ns: int) -> bytes | None:
        """The robot's own answers to the base are not reported on."""
        frame = read_frame(packet)
        return None if frame.is_feedback else self._inbox.feedback(LOST, frame, now_ns)

    def arrived(self, packet: bytes, now_ns: int, *, always: bool) -> bytes | None:
        """A link layer answers ``always``, and an estimator only where a packet calls for it."""
        try:
            frame = self._inbox.open(read_frame(packet), now_ns)
        except PacketError:
            return None  # carried all the same: judging it is the far end's job
        if frame is None or not (always or self._inbox.calls_for_answer(frame)):
            return None
        return self._inbox.feedback(ARRIVED, frame, now_ns)
