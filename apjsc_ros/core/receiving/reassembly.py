"""Joining the pieces of messages, in bounded memory."""

from apjsc_ros.core.wire.pieces import MAX_COMPRESSED, Piece

MOST_BYTES = 3 * MAX_COMPRESSED  # of one sender's unfinished messages
PIECE_COST = 100  # what holding a piece takes beyond its bytes
MOST_UNFINISHED = 16


class Reassembly:
    """When it is full, the message that has waited longest goes. Its sender is told in time."""

    def __init__(self) -> None:
        self._unfinished: dict[tuple[int, int], dict[int, bytes]] = {}
        self._bytes = 0

    def add(self, piece: Piece) -> bytes | None:
        """Return the message that ``piece`` completes, if it does."""
        key = piece.tag, piece.pieces
        pieces = self._unfinished[key] = self._unfinished.pop(key, {})
        if piece.place not in pieces:
            pieces[piece.place] = piece.data
            self._bytes += len(piece.data) + PIECE_COST
        if len(pieces) == piece.pieces:
            self._drop(key)
            return b''.join(pieces[place] for place in range(piece.pieces))
        while self._bytes > MOST_BYTES or len(self._unfinished) > MOST_UNFINISHED:
            self._drop(next(iter(self._unfinished)))
        return None

    def _drop(self, key: tuple[int, int]) -> None:
        self._bytes -= sum(len(data) + PIECE_COST for data in self._unfinished.pop(key).values())
