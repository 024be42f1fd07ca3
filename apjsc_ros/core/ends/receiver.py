"""The estimator's end of a link."""

from apjsc_ros.core.ends.dispatch import Deliver, Dispatch
from apjsc_ros.core.ends.tracks import Admit, Tracks, Watch, ignore
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.ordered.places import Places
from apjsc_ros.core.flows.track import Estimate, current
from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.packets import read_frame


class Receiver:
    """Turns one sender's packets into estimates.

    It does no I/O and reads no clock. Times are whole nanoseconds on the receiver's own clock,
    which need not agree with the sender's.

    Args:
        timeout: Seconds without news after which a stream has no estimate. Without it, three of
            the stream's heartbeats.
        admit: Called with each new layout before it is stored. It may raise PacketError.
        deliver: Called with the track of each new message under ``delivery: latest`` or ``every``.
        places: For a caller that makes a new Receiver after a long outage.
        watch: For a caller that keeps a list of the tracks.
    """

    def __init__(
        self,
        *,
        timeout: float | None = None,
        admit: Admit = ignore,
        deliver: Deliver | None = None,
        places: Places | None = None,
        watch: Watch = ignore,
    ) -> None:
        self._timeout_ns = None if timeout is None else round(timeout * SECOND)
        self._tracks = Tracks(self._timeout_ns, admit, watch)
        self.tracks, self._dispatch = self._tracks.by_name, Dispatch(self._tracks, deliver, places)
        self.ledger, self.forget = self._dispatch.ledger, self._tracks.forget
        self._inbox = Inbox()

    @property
    def streams(self) -> list[str]:
        """The names of the streams that have been heard. An item of one is ``name[item]``."""
        return list(self.tracks)

    @property
    def loss(self) -> float:
        """The share of the latest packets that did not arrive."""
        return self._inbox.loss

    def receive(self, packet: bytes, now_ns: int) -> bytes | None:
        """Take a packet, and return the feedback to send back, if any.

        Raises PacketError for bytes that cannot be used, and stays as it was for the stream
        concerned.
        """
        if (frame := read_frame(packet)).from_base:
            raise PacketError('this is not a data packet')
        if frame.is_feedback:
            return None  # a robot's answer to a command
        feedback = self._inbox.answer(frame, self._dispatch.take, now_ns)
        self._dispatch.raise_error(feedback)
        return feedback

    def estimate(self, name: str, now_ns: int) -> Estimate | None:
        """Return a stream's state at ``now_ns``, or None if it is unknown or has timed out."""
        tracks = self.tracks.get(name)
        return current(tracks).estimate(now_ns, self._timeout_ns) if tracks else None
