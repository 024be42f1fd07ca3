"""One message on its way, piece by piece."""

import math
from collections import deque

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.wire.pieces import PIECE_OVERHEAD, Piece

SHORT = 400  # bytes; a command or a status, which waits for no estimate

Span = tuple[int, int]


class Transfer:
    """Sends each byte once, and again only those that are lost, the longest waiting first.

    Attributes:
        progress_ns: When a piece was last found to have arrived.
        attempts: Pieces sent, repeats included.
    """

    def __init__(self, announcement: Announcement, now_ns: int, is_bulk: bool = False) -> None:
        self.announcement, self.size = announcement, len(announcement.data)
        self.is_long = is_bulk or self.size > SHORT
        self.progress_ns, self.attempts, self.sent_ns = now_ns, 0, -math.inf
        self.restart()

    @property
    def is_done(self) -> bool:
        return not (self.unsent or self._flying)

    @property
    def oldest(self) -> Receipt:
        """The last packet of the piece that has been on its way for longest."""
        return next(iter(self._flying.values()))

    def restart(self) -> None:
        self.unsent: deque[Span] = deque([(0, self.size)])
        self._flying: dict[Span, Receipt] = {}
        self.announcement.missed = False

    def piece(self, room: int, now_ns: int) -> Piece:
        """Return what is unsent or lost, or else the oldest of what has not been heard of."""
        start, end = self.unsent[0] if self.unsent else next(iter(self._flying))
        end, announcement = min(end, start + room - PIECE_OVERHEAD), self.announcement
        age_ns = max(0, now_ns - announcement.description.grid.epoch_ns)
        return Piece(announcement.tag, start, end, self.size, age_ns, announcement.data[start:end])

    def note_sent(self, piece: Piece, receipt: Receipt) -> None:
        if self.unsent:
            _, end = self.unsent.popleft()
        else:
            _, end = span = next(iter(self._flying))
            del self._flying[span]
        if piece.end < end:
            self.unsent.appendleft((piece.end, end))
        self._flying[piece.start, piece.end] = receipt
        self.attempts += 1
        self.sent_ns = self.announcement.sent_ns = receipt.sent_ns

    def learn(self, span: Span, receipt: Receipt, now_ns: int) -> None:
        if receipt.arrived:
            self.progress_ns = now_ns
            if not self._flying.pop(span, None) and span in self.unsent:
                self.unsent.remove(span)  # it had only been overtaken
            self.announcement.confirmed = self.is_done
        elif receipt.arrived is False and self._flying.get(span) is receipt:
            del self._flying[span]
            self.unsent.append(span)
