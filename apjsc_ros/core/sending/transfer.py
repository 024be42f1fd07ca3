"""One message on its way, piece by piece."""

import math

from apjsc_ros.core.sending.sent import Announcement, SentPacket
from apjsc_ros.core.wire.pieces import Piece


class Transfer:
    """Sends each piece once, and again only those that are lost, the longest waiting first.

    Attributes:
        progress_ns: When a piece was last found to have arrived.
        attempts: Pieces sent, repeats included.
    """

    def __init__(self, announcement: Announcement, piece_size: int, now_ns: int) -> None:
        self.announcement, self._size = announcement, piece_size
        self.pieces = math.ceil(len(announcement.data) / piece_size)
        self.progress_ns, self.attempts, self.sent_ns = now_ns, 0, -math.inf
        self.restart()

    @property
    def is_done(self) -> bool:
        return self._next == self.pieces and not self._open

    def restart(self) -> None:
        self._next = 0
        self._open: dict[int, list[SentPacket]] = {}  # by place, the last sent last
        self.announcement.refused = False

    def review(self, now_ns: int) -> None:
        for place in [p for p, packets in self._open.items() if any(e.arrived for e in packets)]:
            del self._open[place]
            self.progress_ns = now_ns

    def in_flight(self, timeout_ns: float, now_ns: int) -> list[SentPacket]:
        """Return the last packets of the pieces that may yet be reported to have arrived."""
        latest = (packets[-1] for packets in self._open.values())
        return [p for p in latest if not p.has_failed and now_ns < p.sent_ns + timeout_ns]

    def has_more(self, timeout_ns: float, now_ns: int) -> bool:
        return self._next < self.pieces or len(self.in_flight(timeout_ns, now_ns)) < len(self._open)

    def piece(self, now_ns: int) -> Piece:
        """Return the next to send. Lost ones come last, when feedback has had time to tell."""
        place = self._next if self._next < self.pieces else next(iter(self._open), 0)
        data = self.announcement.data[place * self._size : (place + 1) * self._size]
        age_ns = max(0, now_ns - self.announcement.description.grid.epoch_ns)
        return Piece(self.announcement.tag, place, self.pieces, age_ns, data)

    def note(self, piece: Piece, packet: SentPacket) -> None:
        self._next = max(self._next, piece.place + 1)
        self._open[piece.place] = [*self._open.pop(piece.place, [])[-7:], packet]
        self.attempts += 1
        self.sent_ns = self.announcement.sent_ns = packet.sent_ns
