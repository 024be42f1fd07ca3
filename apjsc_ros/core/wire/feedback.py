"""The answer to a packet. docs/wire-format.md has the bytes."""

from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.notes import Note, read_notes, write_notes
from apjsc_ros.core.wire.numbers import Reader, number, signed
from apjsc_ros.core.wire.packets import HEADER, NOTES, Frame, read_frame
from apjsc_ros.core.wire.records import CLOCK_STEP

HISTORY = 27  # earlier packets that it reports on, which with one flag take four bytes at most
MOST_TIMED = 8  # earlier packets whose arrival it times
MOST_UNKNOWN = 8  # tags that an answer lists in wire format version 2
CLOCK_RANGE = CLOCK_STEP << 24  # nine minutes, after which its time wraps round
_LONGEST_GAP = 1 << 13  # ticks, about a second; a longer one would take a third byte
_OLD_HISTORY = 0xFFFF


class Feedback(NamedTuple):
    """What became of one packet, and of those before it.

    Attributes:
        history: A bit for each packet before it that arrived.
        time_ns: When it arrived, on the far end's clock.
        earlier_ns: When the packets before it arrived, newest first and as far as that is news.
        notes: What the far end made of its streams.
    """

    kind: int
    history: int
    time_ns: int
    earlier_ns: Sequence[int] = ()
    notes: Sequence[Note] = ()

    def encode(self, answered: Frame) -> bytes:
        """Answer a packet in its own version."""
        kind, payload = self.kind, (self.time_ns % CLOCK_RANGE // CLOCK_STEP).to_bytes(3, 'big')
        if answered.version < 3:
            unknown = [note.tag for note in self.notes]
            payload += b''.join(
                t.to_bytes(2, 'big') for t in unknown * (not unknown[MOST_UNKNOWN:])
            )
            history = (self.history & _OLD_HISTORY).to_bytes(2, 'big')
            kind, payload = NOTES if unknown else kind, history + payload * (answered.version == 2)
        else:
            payload += number(~self.history % (1 << HISTORY) << 1 | bool(self.notes))
            payload += write_notes(self.notes) if self.notes else b''
            payload += self._gaps(largest_feedback(MOST_TIMED) - HEADER.size - len(payload))
        back = answered.connection, not answered.from_base, answered.version
        return Frame(kind, answered.sequence, False, payload, *back).encode()

    def _gaps(self, room: int) -> bytes:
        data, later = b'', 0
        for time_ns in self.earlier_ns[: min(MOST_TIMED, max(0, room // 2))]:
            ticks = round((self.time_ns - time_ns) / TICK)
            if abs(ticks - later) >= _LONGEST_GAP:
                break
            data, later = data + signed(ticks - later), ticks
        return data


def notes_alone(feedback: bytes) -> bytes | None:
    """Return what is left to say where a link layer has answered already, if anything."""
    frame = read_frame(feedback)
    has_notes = frame.kind == NOTES if frame.version < 3 else read_feedback(frame).notes
    return frame._replace(kind=NOTES).encode() if has_notes else None


def largest_feedback(earlier: int) -> int:
    """Return the most bytes that an answer takes, if so many packets went since the last."""
    return HEADER.size + 3 + 4 + 2 * min(earlier, MOST_TIMED)


def read_feedback(frame: Frame) -> Feedback:
    """Read a frame of the present version, which is all that a sender is answered in."""
    reader = Reader(frame.payload)
    time_ns = reader.whole(3) * CLOCK_STEP + CLOCK_STEP // 2
    missing, has_notes = divmod(reader.number(), 2)
    notes, earlier_ns = read_notes(reader) if has_notes else [], [time_ns]
    while not reader.done and len(earlier_ns) <= MOST_TIMED:
        earlier_ns.append(earlier_ns[-1] - reader.signed() * TICK)
    if missing >> HISTORY or not reader.done:
        raise PacketError('feedback reports on too many packets')
    return Feedback(frame.kind, ~missing % (1 << HISTORY), time_ns, earlier_ns[1:], notes)
