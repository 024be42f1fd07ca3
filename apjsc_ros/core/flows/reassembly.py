"""Joining the pieces of messages, in bounded memory."""

import heapq
from collections.abc import Hashable
from dataclasses import dataclass, field

from apjsc_ros.core.lru import Lru
from apjsc_ros.core.wire.pieces import MAX_COMPRESSED, Piece

MOST_BYTES = 3 * MAX_COMPRESSED  # of one sender's unfinished messages
PIECE_COST = 200  # what holding a piece takes beyond its bytes
MOST_UNFINISHED = 16


@dataclass(slots=True)
class _Unfinished:
    joined: bytearray = field(default_factory=bytearray)
    end: int = 0  # of that
    ahead: list[tuple[int, int, bytes]] = field(default_factory=list)  # a heap, beyond a gap
    cost: int = 0

    def add(self, piece: Piece) -> None:
        heapq.heappush(self.ahead, (piece.start, piece.end, piece.data))
        self.cost += len(piece.data) + PIECE_COST
        while self.ahead and self.ahead[0][0] <= self.end:
            start, end, data = heapq.heappop(self.ahead)
            news = data[self.end - start :] if end > self.end else b''
            self.joined += news
            self.end, self.cost = max(self.end, end), self.cost + len(news) - len(data) - PIECE_COST


class Reassembly:
    """When it is full, the message that has waited longest goes. Its sender is told in time."""

    def __init__(self) -> None:
        self._unfinished = Lru[tuple[Hashable, int], _Unfinished](MOST_UNFINISHED)

    def add(self, key: Hashable, piece: Piece) -> bytes | None:
        """Return the message that ``piece`` completes, if it does."""
        unfinished = self._unfinished
        message = unfinished.pop((key, piece.total), None) or _Unfinished()
        message.add(piece)
        if message.end == piece.total:
            return bytes(message.joined)
        unfinished.put((key, piece.total), message)
        while sum(each.cost for each in unfinished.values()) > MOST_BYTES:
            del unfinished[next(iter(unfinished))]
        return None
