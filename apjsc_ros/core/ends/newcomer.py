"""Judging whether a connection at a new address is a sampler that is known from another.

A connection's 16 bits collide in a fleet, and all samplers use the same tags. So the only proof is
a description with the same session of 32 bits.
"""

import contextlib
from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from apjsc_ros.core.ends.dispatch import TAG_BITS
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.track import Track
from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.keep_alive import read_keep_alive
from apjsc_ros.core.wire.notes import Kind, Note
from apjsc_ros.core.wire.numbers import Reader
from apjsc_ros.core.wire.ordered import Segment
from apjsc_ros.core.wire.packets import ARRIVED, SEQUENCES, Frame
from apjsc_ros.core.wire.pieces import Piece
from apjsc_ros.core.wire.records import (
    COUNTED_PIECE,
    FORECAST_RECORD,
    KEEP_ALIVE,
    ORDERED,
    PIECE,
    Record,
)

AHEAD, BEHIND = 256, 32  # packets that a move may lose, and that may come late
OVERLAP = SECOND  # a sampler that is heard at its old address for longer than this has not moved
PATIENCE = 3 * SECOND  # for a proof: several round trips, on a lossy link too
TRIES = 4  # packets before that begins, so that an outage does not use the patience up
MOST_HELD = 1 << 16  # bytes
HEAD = 1024  # bytes of a message within which its description is looked for
MOST_PIECES = 64  # which hold that much at the smallest mtu

_PIECES = PIECE, COUNTED_PIECE


@dataclass(slots=True, eq=False)
class Start:
    """One start of a sampler.

    Attributes:
        home: The source under which its Receiver is kept.
        tracks: Those of that Receiver.
        sequence, heard_ns: Of its last packet, and of the last from a proven address.
    """

    home: Hashable
    namespace: str
    session: int
    tracks: Mapping[str, list[Track]]
    sequence: int
    heard_ns: int

    def is_followed_by(self, sequence: int) -> bool:
        return (sequence - self.sequence + BEHIND) % SEQUENCES <= BEHIND + AHEAD

    def own_tracks(self) -> Iterator[Track]:
        for tracks in self.tracks.values():
            yield from (track for track in tracks if track.description.session == self.session)

    def could_have(self, description: Description) -> bool:
        """Even sessions can collide, so a new stream counts only where no forecast is at stake."""
        own = self.own_tracks()
        return description.id in self.tracks or all(each.description.latest for each in own)

    def message_tags(self) -> set[int]:
        return {each.key % (1 << TAG_BITS) for each in self.own_tracks() if each.description.latest}


class Newcomer:
    """The packets of one connection at one address, until it is known whose they are.

    Attributes:
        held: Packets that were answered but not yet used, with when they came.
        is_waiting: False once its packets go to a Receiver of its own, until a proof comes.
    """

    def __init__(self, now_ns: int) -> None:
        self._inbox = Inbox()
        self.held: list[tuple[bytes, int]] = []
        self._since_ns = self._heard_ns = now_ns
        self.is_waiting = True
        self._pieces: deque[Piece] = deque(maxlen=MOST_PIECES)
        self._session: int | None = None  # if a description has shown it

    def open(self, frame: Frame, now_ns: int) -> Frame | None:
        """As ``Inbox.open``. One that was long silent may have been elsewhere meanwhile."""
        if now_ns - self._heard_ns > PATIENCE:
            self._since_ns = now_ns
        self._heard_ns = now_ns
        return self._inbox.open(frame, now_ns)

    def proof(self, records: Sequence[Record], starts: Sequence[Start]) -> Start | None:
        for description in self._descriptions(records):
            self._session = description.session
            for start in starts:
                if start.session == description.session and start.could_have(description):
                    return start
        return None

    def suspects(self, starts: Sequence[Start]) -> list[Start]:
        """Return those that it may yet prove to be."""
        return [
            start
            for start in starts
            if self.is_waiting
            and self._session in (None, start.session)
            and start.heard_ns < self._since_ns + OVERLAP
        ]

    def hold(self, packet: bytes, now_ns: int) -> bool:
        """Keep a packet, unless the proof has been too long in coming."""
        held = self.held
        is_overdue = len(held) >= TRIES and now_ns - held[TRIES - 1][1] > PATIENCE
        if is_overdue or sum(len(each) for each, _ in held) > MOST_HELD:
            self.is_waiting = False
            return False
        self.held.append((packet, now_ns))
        return True

    def answer(self, frame: Frame, wanted: Sequence[int], now_ns: int) -> bytes | None:
        """Ask for one description, which is proof enough."""
        if wanted or self._inbox.calls_for_answer(frame):
            notes = [Note(tag, Kind.UNKNOWN) for tag in wanted[:1]]
            return self._inbox.feedback(ARRIVED, frame, now_ns, notes)
        return None

    def _descriptions(self, records: Sequence[Record]) -> Iterator[Description]:
        for record in records:
            with contextlib.suppress(PacketError):  # as while only part of one has come
                if record.description:
                    yield Description.decode(record.description)
                elif record.type == ORDERED:
                    yield Description.decode(Segment.read(record).description)
                elif record.type in _PIECES and (piece := Piece.read(record)).start < HEAD:
                    reader = Reader(self._head(piece))
                    yield Description.decode(reader.take(reader.number()))

    def _head(self, piece: Piece) -> bytes:
        """Return as much of the start of its message as has come without a gap."""
        self._pieces.append(piece._replace(data=piece.data[:HEAD]))
        head, end = b'', 0
        for each in sorted(self._pieces):
            if (each.tag, each.total) == (piece.tag, piece.total) and each.start <= end < each.end:
                head, end = head + each.data[end - each.start :], each.end
        return head


def brings_no_proof(records: Sequence[Record], start: Start) -> bool:
    """Say whether it only goes on with whole messages: their keep-alives, or their later pieces."""
    return not undescribed(records, [start]) and all(
        each.type == KEEP_ALIVE or (each.type in _PIECES and Piece.read(each).start >= HEAD)
        for each in records
    )


def undescribed(records: Sequence[Record], starts: Sequence[Start]) -> list[int]:
    """Return the tags whose descriptions could be asked for without having a message sent again."""
    tags, messages = [], set[int]().union(*(start.message_tags() for start in starts))
    for record in records:
        if record.type == KEEP_ALIVE:
            tags += [tag for tag in read_keep_alive(record) if tag not in messages]
        elif record.type in (FORECAST_RECORD, ORDERED) and not record.description:
            tags.append(record.tag)
    return tags
