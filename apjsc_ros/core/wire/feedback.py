"""The answer to a packet. docs/wire-format.md has the bytes."""

from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.numbers import Reader, number, signed
from apjsc_ros.core.wire.packets import HEADER, UNDESCRIBED, Frame
from apjsc_ros.core.wire.records import CLOCK_STEP

HISTORY = 28  # earlier packets that it reports on, which take four bytes at most
MOST_TIMED = 8  # earlier packets whose arrival it times, and tags that it lists
CLOCK_RANGE = CLOCK_STEP << 24  # nine minutes, after which its time wraps round
_LONGEST_GAP = 1 << 13  # ticks, about a second; a longer one would take a third byte
_OLD_HISTORY = 0xFFFF


class Feedback(NamedTuple):
    """What became of one packet, and of those before it.

    Attributes:
        history: A bit for each packet before it that arrived.
        time_ns: When it arrived, on the far end's clock.
        earlier_ns: When the packets before it arrived, newest first and as far as that is news.
        unknown: The tags that the far end lacks, or none if those are too many to list.
    """

    kind: int
    history: int
    time_ns: int
    earlier_ns: Sequence[int] = ()
    unknown: Sequence[int] = ()

    def encode(self, answered: Frame) -> bytes:
        """Answer a packet in its own version."""
        unknown = self.unknown if len(self.unknown) <= MOST_TIMED else ()
        time = (self.time_ns % CLOCK_RANGE // CLOCK_STEP).to_bytes(3, 'big')
        if answered.version < 3:
            payload = (self.history & _OLD_HISTORY).to_bytes(2, 'big')
            if answered.version == 2:
                payload += time + b''.join(tag.to_bytes(2, 'big') for tag in unknown)
        else:
            payload = time + number(~self.history % (1 << HISTORY))
            payload += b''.join(map(number, unknown)) if self.kind == UNDESCRIBED else self._gaps()
        back = answered.connection, not answered.from_base, answered.version
        return Frame(self.kind, answered.sequence, False, payload, *back).encode()

    def _gaps(self) -> bytes:
        data, later = b'', 0
        for time_ns in self.earlier_ns[:MOST_TIMED]:
            ticks = round((self.time_ns - time_ns) / TICK)
            if abs(ticks - later) >= _LONGEST_GAP:
                break
            data, later = data + signed(ticks - later), ticks
        return data


def largest_feedback(earlier: int) -> int:
    """Return the most bytes that an answer takes, if so many packets went since the last."""
    return HEADER.size + 3 + 4 + 2 * min(earlier, MOST_TIMED)


def read_feedback(frame: Frame) -> Feedback:
    """Read a frame of the present version, which is all that a sender is answered in."""
    reader = Reader(frame.payload)
    time_ns = reader.whole(3) * CLOCK_STEP + CLOCK_STEP // 2
    missing, earlier_ns, unknown = reader.number(), [time_ns], list[int]()
    while not reader.done and len(earlier_ns) + len(unknown) <= MOST_TIMED:
        if frame.kind == UNDESCRIBED:
            unknown.append(reader.number())
        else:
            earlier_ns.append(earlier_ns[-1] - reader.signed() * TICK)
    if missing >> HISTORY or not reader.done:
        raise PacketError('feedback reports on too many packets')
    return Feedback(frame.kind, ~missing % (1 << HISTORY), time_ns, earlier_ns[1:], unknown)
