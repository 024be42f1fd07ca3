"""One end of a link: datagrams in, datagrams out, and the next timer."""

import math
import random
from collections import deque

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.link.congestion import Congestion
from apjsc_ros.core.link.flow import Flow, Rank, Receipt
from apjsc_ros.core.link.inbox import Inbox, Take
from apjsc_ros.core.link.limits import Limits
from apjsc_ros.core.link.pace import Pace
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.link.probe import Probe
from apjsc_ros.core.link.recovery import Recovery
from apjsc_ros.core.link.scheduler import Draft, Scheduler
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.feedback import HISTORY, largest_feedback, read_feedback
from apjsc_ros.core.wire.packets import (
    CONNECTIONS,
    RECORDS,
    SEQUENCES,
    Frame,
    read_frame,
    shares,
    write_packets,
)

ASKING_PERIOD = SECOND // 2  # in which a link that narrows can queue little
ALERT_PERIOD = SECOND // 8  # about a round trip, while a queue or a stall is being judged
ANSWER_SHARE = 0.07  # of a rate that both directions share, on a link with no loss
# Above what a usual confidence allows, a packet that is not answered soon has to be repeated.
NOTABLE_LOSS = 0.014  # at which answers are asked for twice as often; soon after, for each packet
COSTLY_LOSS = 0.05  # at which they may take twice their share
BULK_ANSWERS = 4  # in a window


class Connection:
    """It does no I/O and reads no clock.

    Args:
        take: Is given each packet that arrives.
        far_id: At the base, the id that the robot gave the connection.

    Attributes:
        session: Random for each start.
    """

    def __init__(
        self, limits: Limits, generator: random.Random, take: Take, far_id: int | None = None
    ) -> None:
        self.session = generator.getrandbits(32)
        self.limits, self.inbox, self.path = limits, Inbox(), Path(limits)
        self.congestion = Congestion(self.path)
        self.recovery = Recovery(self.path, self.congestion)
        self.pace = Pace(limits, self.path, self.congestion)
        self.scheduler, self._probe = Scheduler(self.pace), Probe(self.path)
        self.scheduler.add(self._probe)
        self.take, self._is_base = take, far_id is not None
        self._id = self.session % CONNECTIONS if far_id is None else far_id
        self._sequence = generator.randrange(SEQUENCES)
        self._draft: Draft | None = None
        self._leaving, self._fragments = Receipt(0, 0), deque[bytes]()

    @property
    def timer_ns(self) -> float:
        """When ``poll`` next has work."""
        due_ns = self.pace.fits_ns(*self._load) if self._fragments else self.scheduler.due_ns
        return min(due_ns, self.recovery.deadline_ns)

    @property
    def next_sequence(self) -> int:
        return (self._sequence + 1) % SEQUENCES

    def remove(self, flow: Flow) -> None:
        self.scheduler.remove(flow)
        self.recovery.forget(flow)

    def is_open(self, now_ns: int) -> bool:
        """Say whether a packet could leave now."""
        return now_ns >= self.pace.opens_ns and not self._fragments

    def prepare(self, now_ns: int) -> None:
        """Do the slow part of the next ``poll``, which can then be given a later time."""
        self.recovery.expire(now_ns)
        self._draft = [] if self._fragments else self.scheduler.draft(now_ns)

    def poll(self, now_ns: int) -> list[bytes]:
        """Return the datagrams to send now."""
        datagrams: list[bytes] = []
        while True:
            if self._draft is None:
                self.prepare(now_ns)
            if self._draft:
                self._pack(self._draft, now_ns)
            self._draft = None
            if not self._fragments or self.pace.fits_ns(*self._load) > now_ns:
                return datagrams
            datagrams.append(self._release(now_ns))

    def receive(self, datagram: bytes, now_ns: int) -> bytes | None:
        """Take a packet or an answer from the far end, and return the answer to it, if any."""
        frame = read_frame(datagram)
        if frame.from_base == self._is_base:
            raise PacketError(f'this is not {"a data packet" if self._is_base else "feedback"}')
        if frame.connection != self._id and (frame.is_feedback or frame.from_base):
            return None  # it is for another sampler
        if frame.is_feedback:
            size = len(datagram) + self.limits.answer_header_bytes
            self.recovery.acknowledge(frame.sequence, read_feedback(frame), size, now_ns)
            self._probe.note_answer()
            self.pace.refresh()
            return None
        answer = self.inbox.answer(frame, self.take, now_ns)
        if self.limits.rate < math.inf:  # which both directions share
            size = len(datagram) + self.limits.answer_header_bytes
            size += len(answer) + self.limits.header_bytes if answer else 0
            self.pace.note_far_packet(size, now_ns)
        return answer

    @property
    def _answer_size(self) -> int:
        """The most that the next answer can take."""
        return largest_feedback(self.recovery.unasked) + self.limits.answer_header_bytes

    @property
    def _load(self) -> tuple[int, int]:
        """The bytes of the next datagram and of its answer, which only a last fragment gets."""
        answer_size = self._leaving.answer_size if len(self._fragments) == 1 else 0
        return len(self._fragments[0]) + self.limits.header_bytes, answer_size

    def _wants_feedback(self, now_ns: int) -> bool:
        recovery, path, congestion = self.recovery, self.path, self.congestion
        if path.heard_ns is None or recovery.unasked + 1 >= HISTORY // 2:
            return True  # the second, so that one lost answer leaves no packet unreported
        period_ns: float = ALERT_PERIOD if congestion.is_alert else ASKING_PERIOD
        if path.clock.probe_period_ns < math.inf:
            period_ns = 0  # an answer costs less than the probe that it saves
        affordable_ns = self._answer_size * SECOND / (ANSWER_SHARE * self.limits.rate)
        period_ns /= 1 + (path.loss / NOTABLE_LOSS) ** 4
        affordable_ns /= 1 + (path.loss / COSTLY_LOSS) ** 2
        return now_ns - recovery.asked_ns >= min(max(period_ns, affordable_ns), SECOND)

    def _pack(self, draft: Draft, now_ns: int) -> None:
        self._sequence = self.next_sequence
        receipt = self._leaving = Receipt(self._sequence, now_ns, self._wants_feedback(now_ns))
        bulk = receipt.bulk = sum(len(each.body) for flow, each in draft if flow.rank is Rank.BULK)
        # With no feedback descriptions are repeated for ever, and so are part of the load.
        is_heard = not self.recovery.is_unheard(0, now_ns)
        receipt.heavy = bulk + is_heard * sum(len(record.description) for _, record in draft)
        self.scheduler.commit(draft, receipt)
        flying, part = self.congestion.flying_bulk, self.congestion.window / BULK_ANSWERS
        receipt.wants_feedback |= (flying + bulk) // part > flying // part
        head = Frame(RECORDS, self._sequence, receipt.wants_feedback, b'', self._id, self._is_base)
        limit = self.path.sizes.largest - self.limits.header_bytes
        contents = [record for _, record in draft]
        self._fragments += write_packets(head, contents, limit)
        sizes = [len(each) + self.limits.header_bytes for each in self._fragments]
        receipt.size, receipt.largest, receipt.tail = sum(sizes), max(sizes), sizes[-1]
        receipt.answer_size = receipt.wants_feedback * (self._answer_size + receipt.answer_size)
        for (flow, _), share in zip(draft, shares(contents, receipt.size)):
            flow.spent += share

    def _release(self, now_ns: int) -> bytes:
        """A packet counts as sent with its last fragment."""
        self.pace.note_datagram(*self._load, now_ns)
        if len(self._fragments) == 1:
            self._leaving.sent_ns = now_ns
            self.recovery.add(self._leaving)
            self.pace.note_packet(self._leaving)
            self._probe.note_packet(self._leaving)
        return self._fragments.popleft()
