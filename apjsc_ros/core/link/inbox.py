"""What has arrived on a connection: it joins fragments, and makes the answers."""

from collections import deque
from collections.abc import Callable, Sequence

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.wire.feedback import HISTORY, MOST_TIMED, Feedback
from apjsc_ros.core.wire.notes import Note
from apjsc_ros.core.wire.packets import (
    ARRIVED,
    FRAGMENT,
    MAX_PAYLOAD,
    RECORDS,
    SEQUENCES,
    Frame,
    difference,
    read_fragment,
)

REMEMBERED = 128  # packets, which is enough to report on a packet that was overtaken
MAX_SENDERS = 8  # that are told apart at one address
MAX_PARTIAL = 4
MAX_FRAGMENTS = 4096  # a packet of the largest size, through the smallest mtu

_ALL = (1 << REMEMBERED) - 1

Take = Callable[[Frame, int], Sequence[Note]]  # a packet and its time: what to say of its streams


class _Arrivals:
    """Those of one sender."""

    __slots__ = ('bits', 'newest', 'times')

    def __init__(self) -> None:
        self.newest = self.bits = 0  # bit n stands for the packet n before the newest
        self.times: deque[tuple[int, int]] = deque(maxlen=MOST_TIMED + 1)  # since the last answer

    def reach(self, sequence: int) -> int:
        """Return a packet's number, which never wraps round. All but a recent one is the newest."""
        if (behind := (self.newest - sequence) % SEQUENCES) < REMEMBERED:
            return self.newest - behind
        self.newest += SEQUENCES - behind
        self.bits = self.bits << SEQUENCES - behind & _ALL
        return self.newest

    def note(self, number: int, now_ns: int) -> None:
        if not self.bits & (bit := 1 << self.newest - number):
            self.bits |= bit
            self.times.append((number % SEQUENCES, now_ns))

    def history(self, sequence: int) -> int:
        shift = difference(self.newest, sequence, SEQUENCES) + 1
        return (self.bits >> shift if shift >= 0 else self.bits << -shift) % (1 << HISTORY)

    def take_times(self, sequence: int, history: int) -> list[int]:
        """Return when those of the ``history`` came, newest first, as far back as it is news."""
        known, times = dict(self.times), []
        self.times.clear()
        while history:
            sequence -= 1
            if history & 1:
                if (time_ns := known.get(sequence % SEQUENCES)) is None:
                    break
                times.append(time_ns)
            history >>= 1
        return times


class Inbox:
    """The half of a connection that answers."""

    def __init__(self) -> None:
        self._senders = Lru[int, _Arrivals](MAX_SENDERS)  # by connection
        self._partial = Lru[tuple[_Arrivals, int, int], dict[int, bytes]](MAX_PARTIAL)

    def answer(self, frame: Frame, take: Take, now_ns: int) -> bytes | None:
        """Give ``take`` the packet that a frame completes. Return the answer, if one is due."""
        if (packet := self.open(frame, now_ns)) is None:
            return None
        notes = take(packet, now_ns)
        is_due = self.calls_for_answer(packet) or (notes and any(note.is_urgent for note in notes))
        return self.feedback(ARRIVED, packet, now_ns, notes) if is_due else None

    def open(self, frame: Frame, now_ns: int) -> Frame | None:
        """Return the packet that a frame is or completes, or None while fragments are missing."""
        if frame.is_feedback:
            raise PacketError('this is not a data packet')
        number = (arrivals := self._of(frame)).reach(frame.sequence)
        if whole := self._join(frame, arrivals, number) if frame.kind == FRAGMENT else frame:
            arrivals.note(number, now_ns)
        return whole

    @property
    def loss(self) -> float:
        """The share of the latest packets that is missing, as far as their numbers show."""
        bits = next(reversed(self._senders.values())).bits if self._senders else 0
        return 1 - bits.bit_count() / bits.bit_length() if bits else 0.0

    def calls_for_answer(self, frame: Frame) -> bool:
        """Say whether its sender asks. Those of versions 1 and 2 expect to hear of a gap too."""
        return frame.wants_feedback or (
            frame.version < 3 and not self._of(frame).history(frame.sequence) & 1
        )

    def feedback(self, kind: int, frame: Frame, now_ns: int, notes: Sequence[Note] = ()) -> bytes:
        arrivals = self._of(frame)
        history = arrivals.history(frame.sequence)
        earlier_ns = arrivals.take_times(frame.sequence, history)
        return Feedback(kind, history, now_ns, earlier_ns, notes).encode(frame)

    def _of(self, frame: Frame) -> _Arrivals:
        return self._senders.put(
            frame.connection, self._senders.get(frame.connection) or _Arrivals()
        )

    def _join(self, frame: Frame, arrivals: _Arrivals, number: int) -> Frame | None:
        index, count, part = read_fragment(frame)
        if not (part and index < count <= MAX_FRAGMENTS) or (count - 1) * len(part) > MAX_PAYLOAD:
            raise PacketError(f'no packet has a fragment {index} of {count} of this size')
        key = arrivals, number, count
        parts = self._partial.put(key, self._partial.get(key, {}))
        parts[index] = part
        if len(parts) < count:
            return None
        del self._partial[key]
        return frame._replace(kind=RECORDS, payload=b''.join(parts[i] for i in range(count)))
