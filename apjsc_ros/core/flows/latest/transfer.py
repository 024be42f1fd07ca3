"""One message on its way, piece by piece."""

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.message import SHORT
from apjsc_ros.core.flows.spans import Span, Spans
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.wire.pieces import PIECE_OVERHEAD, Piece


class Transfer(Spans):
    """
    Attributes:
        progress_ns: When a piece was last found to have arrived.
        attempts: Pieces sent, repeats included.
        is_taken: Whether the base has said that it passed the message on.
    """

    def __init__(self, announcement: Announcement, now_ns: int, is_bulk: bool = False) -> None:
        super().__init__(len(announcement.data))
        self.announcement, self.is_long = announcement, is_bulk or self.size > SHORT
        self.progress_ns, self.attempts, self.is_taken = now_ns, 0, False

    @property
    def is_judged(self) -> bool:
        return self.is_taken or self.announcement.refusal is not None

    @property
    def is_notice(self) -> bool:
        """Whether it only says that the robot's message is too large."""
        latest = self.announcement.description.latest
        return latest is not None and latest.oversize

    def note_sent(self, span: Span, receipt: Receipt) -> None:
        super().note_sent(span, receipt)
        self.attempts, self.announcement.sent_ns = self.attempts + 1, receipt.sent_ns

    def restart(self) -> None:
        super().restart()
        self.announcement.missed = self.is_taken = False

    def piece(self, room: int, now_ns: int) -> Piece:
        (start, end), announcement = self.next(room - PIECE_OVERHEAD), self.announcement
        age_ns = max(0, now_ns - announcement.description.grid.epoch_ns)
        return Piece(announcement.tag, start, end, self.size, age_ns, announcement.data[start:end])
