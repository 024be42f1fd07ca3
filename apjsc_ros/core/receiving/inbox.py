"""The receiving end of the framing: joins fragments and reports what has arrived."""

from collections.abc import Sequence

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.packets import (
    FRAGMENT,
    FRAGMENT_HEADER,
    HISTORY,
    MAX_PAYLOAD,
    RECORDS,
    SEQUENCES,
    Frame,
    read_frame,
    write_feedback,
)

REMEMBERED = 128  # packets, which is enough to report on a packet that was overtaken
MAX_PARTIAL = 4
MAX_FRAGMENTS = 2048
PARTIAL_LIFETIME = 64  # packets; far less than it takes a sequence number to come round again

_ALL = (1 << REMEMBERED) - 1


class Inbox:
    def __init__(self) -> None:
        self._newest = 0
        self._arrived = 0  # bit n stands for the packet n before the newest
        self._partial: dict[tuple[int, int], dict[int, bytes]] = {}

    def open(self, data: bytes) -> Frame | None:
        """Return the packet that ``data`` is or completes, or None while fragments are missing."""
        frame: Frame | None = read_frame(data)
        assert frame is not None
        if frame.kind > FRAGMENT:
            raise PacketError('this is not a data packet')
        if self._partial:
            self._expire(frame.sequence)
        if frame.kind == FRAGMENT and (frame := self._join(frame)) is None:
            return None
        self._note(frame.sequence)
        return frame

    @property
    def loss(self) -> float:
        """The share of the latest packets that is missing, as far as their numbers show."""
        return 1 - self._arrived.bit_count() / self._arrived.bit_length() if self._arrived else 0.0

    def calls_for_answer(self, frame: Frame) -> bool:
        """Say whether the sender asks about this packet, or should hear of a gap before it."""
        return frame.wants_feedback or not self._history(frame.sequence) & 1

    def feedback(self, kind: int, frame: Frame, now_ns: int, unknown: Sequence[int] = ()) -> bytes:
        return write_feedback(kind, frame, self._history(frame.sequence), now_ns, unknown)

    def _behind(self, sequence: int) -> int:
        """Return how far a packet is behind the newest, which is negative if it is ahead."""
        return (self._newest - sequence + SEQUENCES // 2) % SEQUENCES - SEQUENCES // 2

    def _note(self, sequence: int) -> None:
        behind = self._behind(sequence)
        if abs(behind) >= REMEMBERED:  # the sender has restarted, or the link was long down
            self._newest, self._arrived = sequence, 1
        elif behind < 0:
            self._newest, self._arrived = sequence, (self._arrived << -behind | 1) & _ALL
        else:
            self._arrived |= 1 << behind

    def _history(self, sequence: int) -> int:
        shift = self._behind(sequence) + 1
        return (self._arrived >> shift if shift >= 0 else self._arrived << -shift) % (1 << HISTORY)

    def _expire(self, sequence: int) -> None:
        for key in list(self._partial):
            if PARTIAL_LIFETIME < (sequence - key[0]) % SEQUENCES < SEQUENCES - PARTIAL_LIFETIME:
                del self._partial[key]

    def _join(self, frame: Frame) -> Frame | None:
        if len(frame.payload) <= FRAGMENT_HEADER.size:
            raise PacketError('a fragment is empty')
        index, count = FRAGMENT_HEADER.unpack_from(frame.payload)
        piece = frame.payload[FRAGMENT_HEADER.size :]
        if not index < count <= MAX_FRAGMENTS or (count - 1) * len(piece) > MAX_PAYLOAD:
            raise PacketError(f'no packet has a fragment {index} of {count} of this size')
        key = frame.sequence, count
        pieces = self._partial.setdefault(key, {})
        pieces[index] = piece
        if len(self._partial) > MAX_PARTIAL:
            del self._partial[next(iter(self._partial))]
        if len(pieces) < count:
            return None
        del self._partial[key]
        return frame._replace(kind=RECORDS, payload=b''.join(pieces[i] for i in range(count)))
