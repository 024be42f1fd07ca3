"""What has arrived on a connection: it joins fragments, and makes the answers."""

from collections import deque
from collections.abc import Sequence

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.wire.feedback import HISTORY, MOST_TIMED, Feedback
from apjsc_ros.core.wire.notes import Note
from apjsc_ros.core.wire.packets import (
    FRAGMENT,
    MAX_PAYLOAD,
    RECORDS,
    SEQUENCES,
    Frame,
    read_fragment,
)

REMEMBERED = 128  # packets, which is enough to report on a packet that was overtaken
MAX_SENDERS = 8  # that are told apart at one address
MAX_PARTIAL = 4
MAX_FRAGMENTS = 4096  # a packet of the largest size, through the smallest mtu
PARTIAL_LIFETIME = 64  # packets; far less than it takes a sequence number to come round again

_ALL = (1 << REMEMBERED) - 1


class _Arrivals:
    """Those of one sender."""

    __slots__ = ('bits', 'newest', 'times')

    def __init__(self) -> None:
        self.newest = self.bits = 0  # bit n stands for the packet n before the newest
        self.times: deque[tuple[int, int]] = deque(maxlen=MOST_TIMED + 1)  # since the last answer

    def note(self, sequence: int, now_ns: int) -> None:
        behind = self._behind(sequence)
        if abs(behind) >= REMEMBERED:  # the sender has restarted, or the link was long down
            self.newest, self.bits = sequence, 1
        elif behind < 0:
            self.newest, self.bits = sequence, (self.bits << -behind | 1) & _ALL
        elif self.bits >> behind & 1:
            return
        else:
            self.bits |= 1 << behind
        self.times.append((sequence, now_ns))

    def history(self, sequence: int) -> int:
        shift = self._behind(sequence) + 1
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

    def _behind(self, sequence: int) -> int:
        """Return how far a packet is behind the newest, which is negative if it is ahead."""
        return (self.newest - sequence + SEQUENCES // 2) % SEQUENCES - SEQUENCES // 2


class Inbox:
    def __init__(self) -> None:
        self._senders: dict[int, _Arrivals] = {}  # by connection, the last one heard last
        self._partial: dict[tuple[int, int, int], dict[int, bytes]] = {}

    def open(self, frame: Frame, now_ns: int) -> Frame | None:
        """Return the packet that a frame is or completes, or None while fragments are missing."""
        if frame.is_feedback:
            raise PacketError('this is not a data packet')
        if self._partial:
            self._expire(frame)
        if (whole := self._join(frame) if frame.kind == FRAGMENT else frame) is not None:
            self._of(frame).note(frame.sequence, now_ns)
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
        senders = self._senders
        known = senders.pop(frame.connection, None)
        arrivals = senders[frame.connection] = known or _Arrivals()
        if len(senders) > MAX_SENDERS:
            del senders[next(iter(senders))]
        return arrivals

    def _expire(self, frame: Frame) -> None:
        for key in [key for key in self._partial if key[0] == frame.connection]:
            age = (frame.sequence - key[1]) % SEQUENCES
            if PARTIAL_LIFETIME < age < SEQUENCES - PARTIAL_LIFETIME:
                del self._partial[key]

    def _join(self, frame: Frame) -> Frame | None:
        index, count, part = read_fragment(frame)
        if not (part and index < count <= MAX_FRAGMENTS) or (count - 1) * len(part) > MAX_PAYLOAD:
            raise PacketError(f'no packet has a fragment {index} of {count} of this size')
        key = frame.connection, frame.sequence, count
        parts = self._partial.setdefault(key, {})
        parts[index] = part
        if len(self._partial) > MAX_PARTIAL:
            del self._partial[next(iter(self._partial))]
        if len(parts) < count:
            return None
        del self._partial[key]
        return frame._replace(kind=RECORDS, payload=b''.join(parts[i] for i in range(count)))
