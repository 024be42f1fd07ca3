"""A stream of which each message gets there once and in order, or is counted as lost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from apjsc_ros.core.errors import InputError, Refusal
from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.message import OUTAGE_SPACING, SHORT, MessageStream, payload_of
from apjsc_ros.core.flows.ordered.backlog import Backlog, Message, Parcel
from apjsc_ros.core.flows.ordered.losses import Losses
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.flows.spans import Span
from apjsc_ros.core.link.flow import Rank, Receipt
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Held, Layout, check_sample
from apjsc_ros.core.wire.description import Latest, Order
from apjsc_ros.core.wire.notes import Kind
from apjsc_ros.core.wire.ordered import MAX_SIZE, SEGMENT_OVERHEAD, Segment
from apjsc_ros.core.wire.pieces import Piece
from apjsc_ros.core.wire.records import Record

BRIEF = 2 * SHORT  # bytes on their way, beyond which it takes only what estimates leave
SUCCESSOR = SECOND // 8  # within which a message that gets replaced expects that; 10 Hz is usual
ANSWER_SIZE = 8  # bytes of the notes that it is answered with
PLAIN_ORDER = Order()


class OrderedStream(MessageStream):
    """Get one from ``Sender.add_stream`` with ``delivery='every'``.

    The far end says how many messages it has passed on, and only that frees them here.

    Args:
        deadline: Puts a time on the far end's clock. Messages have a lifespan only with it.

    Attributes:
        taken: How many messages the far end has passed on or counted as lost.
    """

    def __init__(
        self,
        name: str,
        layout: Layout,
        settings: Settings,
        shared: Shared,
        order: Order = PLAIN_ORDER,
        deadline: Callable[[float], int] | None = None,
    ) -> None:
        super().__init__(name, layout, settings, shared)
        self.backlog, self.taken, self._is_stamped = Backlog(), 0, False
        self._order, self._deadline, self._losses = order, deadline, Losses()
        self._announcement: Announcement | None = None
        self._sent_ns = self._offered_ns = -math.inf
        self._has_successor = False  # whether the next message is expected to replace this soon
        self._drafted: tuple[Parcel, Span] | None = None

    @property
    def lost(self) -> int:
        """The messages that overflowed or expired, or that the far end could not use."""
        return self._losses.total

    @property
    def refused(self) -> Refusal | None:
        return self._announcement.refusal if self._announcement else None

    @property
    def is_accepted(self) -> bool:
        """Whether the far end has said that it takes the stream."""
        announcement = self._announcement
        return bool(announcement and announcement.confirmed and not announcement.is_barred)

    @property
    def is_busy(self) -> bool:
        return self.backlog.count > 0

    def introduce(self, latched: bool, now_ns: int) -> None:
        """Tell the far end of the topic, even before there is a message."""
        if self._announcement is None or latched != self.latched:
            self.latched, self._sent_ns = latched, -math.inf
            description = replace(
                self._describe(None, now_ns),
                latest=Latest(latched, True),
                order=self._order._replace(is_whole=self.layout.held == WHOLE_MESSAGE),
            )
            tags = self._shared.tags
            self._announcement = tags.announce(description, description.encode(), now_ns)
            self._review(now_ns)

    def update(
        self, stamp_ns: int, values: Sequence[float], held: Held = (), *, now_ns: int | None = None
    ) -> None:
        """Offer a message."""
        stamp_ns = check_sample(self.layout, stamp_ns, values, held)
        now_ns, state = stamp_ns if now_ns is None else now_ns, (tuple(map(float, values)), held)
        is_whole = self.layout.held == WHOLE_MESSAGE
        data = payload_of(state) if is_whole else self._describe(state, 0).encode()
        self.offer(Message(data, stamp_lead_ns=self.stamp_lead_ns), now_ns)

    def offer(self, message: Message, now_ns: int) -> None:
        self.introduce(self.latched, now_ns)
        backlog, is_flowing = self.backlog, not self._link.recovery.is_unheard(0, now_ns)
        if (size := len(message.data)) > MAX_SIZE:  # an empty one counts as lost at both ends
            message = message._replace(data=b'')
        if self._order.replaces:
            backlog.withdraw()
            self._has_successor, self._offered_ns = now_ns - self._offered_ns < SUCCESSOR, now_ns
        self._losses.note_given_up(backlog.add(message, is_flowing), self._first_waiting)
        self._is_stamped |= message.stamp_lead_ns is not None
        self._review(now_ns)
        if size > MAX_SIZE:
            raise InputError(f'a message of {size} bytes is over the limit of {MAX_SIZE}')

    def record(self, room: int, now_ns: int) -> Record | None:
        self._review(now_ns)
        announcement, path = self._announcement, self._link.path
        if announcement is None or self._next_ns > now_ns:
            return None
        if self._is_settled:
            self._vouch(announcement, now_ns)
            self._review(now_ns)
            return None
        room = room if self.rank is Rank.BULK else min(BRIEF, self._link.pace.room)
        index, piece, self._drafted = 0, None, None
        if parcel := self._next_parcel(room):
            start, end = span = parcel.next(room - SEGMENT_OVERHEAD)
            index, self._drafted = parcel.index, (parcel, span)
            piece = Piece(announcement.tag, start, end, parcel.size, 0, parcel.data[start:end])
        description = b'' if announcement.confirmed else announcement.data
        time_ns = now_ns + round(path.delays_ns[0]) if self._is_stamped else None
        place = announcement.tag, self.backlog.floor, index, piece
        settled = self.taken, self._losses.reported
        return Segment(*place, description, settled, time_ns, path.heard_ns is None).record()

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        announcement, is_retry = self._announcement, True
        assert announcement is not None
        if self._drafted:
            parcel, span = self._drafted
            is_retry = parcel.sent_ns > -math.inf
            parcel.note_sent(span, receipt)
        if not announcement.confirmed:
            announcement.sent_ns = receipt.sent_ns
        self._sent_ns = receipt.sent_ns
        receipt.handlers[self] = partial(self._learn, announcement, self._drafted)
        receipt.answer_size += ANSWER_SIZE
        receipt.wants_feedback |= is_retry if self._has_successor else not self._has_data
        self._review(receipt.sent_ns)

    def _drop_messages(self) -> None:
        self._losses.note_given_up(self.backlog.count, self.backlog.offered)
        self._losses.note_new_run()
        self.backlog, self.taken = Backlog(), 0
        self._announcement, self._run, self.due_ns = None, self._shared.tags.count, math.inf

    @property
    def _first_waiting(self) -> int:
        return self.backlog.offered - len(self.backlog.waiting)

    @property
    def _is_settled(self) -> bool:
        """Whether there is nothing to say but that the stream is still there."""
        announcement = self._announcement
        assert announcement is not None
        return announcement.is_barred or (
            announcement.confirmed and self.taken >= self.backlog.offered
        )

    @property
    def _has_data(self) -> bool:
        return self.backlog.can_pack or any(parcel.unsent for parcel in self.backlog.parcels)

    @property
    def _next_ns(self) -> float:
        sent_ns, link = self._sent_ns, self._link
        if self._is_settled:
            return max(sent_ns, self._vouched_ns) + self._heartbeat_ns
        if self._has_data and not link.recovery.is_down:
            return -math.inf
        least_ns = OUTAGE_SPACING if link.recovery.is_down else SUCCESSOR * self._order.replaces
        return sent_ns + max(least_ns, min(SECOND, link.path.timeout_ns))

    def _next_parcel(self, room: int) -> Parcel | None:
        """Return one with bytes that are lost, a new one, or the first that may be lost."""
        backlog = self.backlog
        if self._order.replaces and backlog.waiting:
            backlog.release(backlog.offered)
        if parcel := next((each for each in backlog.parcels if each.unsent), None):
            return parcel
        if backlog.can_pack:
            return backlog.pack(room, self._deadline)
        return next((each for each in backlog.parcels if each.flying), None)

    def _learn(
        self,
        announcement: Announcement,
        piece: tuple[Parcel, Span] | None,
        receipt: Receipt,
        now_ns: int,
    ) -> None:
        if piece:
            piece[0].learn(piece[1], receipt)
        if announcement is self._announcement:
            announcement.note_use(receipt)
            taken = receipt.note(announcement.tag, Kind.TAKEN)
            if taken is not None and self.taken <= taken <= self._first_waiting:
                announcement.confirmed = True
                if receipt.note(announcement.tag, Kind.REFUSED) is None:
                    announcement.refusal = None
                self._losses.note_report(taken, receipt.note(announcement.tag, Kind.MISSED) or 0)
                self._note_taken(taken, receipt.sent_ns)
        self._review(now_ns)

    def _note_taken(self, taken: int, asked_ns: int) -> None:
        """What left well before the question, and is still wanted, will not come any more."""
        self.taken, parcels = taken, self.backlog.parcels
        self.backlog.release(taken)
        if parcels and parcels[0].is_done and parcels[0].sent_ns < asked_ns:
            parcels[0].restart()  # it arrived, but could not be kept
        old_ns = asked_ns - self._link.path.timeout_ns
        for parcel in parcels:
            while parcel.flying and parcel.oldest.sent_ns < old_ns:
                parcel.lose(next(iter(parcel.flying)))

    def _review(self, now_ns: int) -> None:
        announcement, backlog = self._announcement, self.backlog
        if announcement is None:
            return
        self._losses.note_given_up(backlog.expire(now_ns), self._first_waiting)
        if announcement.missed:
            announcement.missed, self._sent_ns = False, -math.inf
            for parcel in backlog.parcels:
                parcel.restart()
        ahead = len(backlog.waiting[0].data) if backlog.waiting else 0
        is_bulk = backlog.packed_size + ahead > BRIEF and self._has_data
        self.rank = Rank.BULK if is_bulk else Rank.BRIEF
        self.due_ns = min(self._next_ns, backlog.expiry_ns)
