"""A stream that predicts nothing: the newest message gets there, once and unchanged."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from apjsc_ros.core.errors import InputError, Refusal
from apjsc_ros.core.flows.latest.transfer import Transfer
from apjsc_ros.core.flows.message import OUTAGE_SPACING, SHORT, MessageStream, State, payload_of
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.flows.spans import Span
from apjsc_ros.core.link.flow import Rank, Receipt
from apjsc_ros.core.policies.base import REPEAT_SPACING, assumed_loss, copies_for
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Held, Layout, check_sample
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS, Latest
from apjsc_ros.core.wire.keep_alive import write_keep_alive
from apjsc_ros.core.wire.notes import Kind
from apjsc_ros.core.wire.pieces import MAX_MESSAGE, Piece, write_message
from apjsc_ros.core.wire.records import PIECE, Record

BLIND_ATTEMPTS = 8  # with no feedback, after which they go no faster than heartbeats
SMALL = SHORT // 2  # bytes of a payload that is short with its description, however it compresses


class LatestStream(MessageStream):
    """Get one from ``Sender.add_stream`` with ``delivery='latest'``.

    A message that is not ``latched`` is given up three heartbeats after it was last offered. With
    no message, an empty one tells the estimator of the topic, so that it is ready for the first.

    Behind a long message the newest waits as it was offered, and is compressed when it can leave.

    Attributes:
        is_bulk: Whether even its short messages take only what the other streams leave.
        is_scene: Whether a payload is all the markers on display.
        refusal: Why the newest message that was tried cannot be carried, or ''.
    """

    is_bulk = is_scene = False

    def __init__(self, name: str, layout: Layout, settings: Settings, shared: Shared) -> None:
        super().__init__(name, layout, settings, shared)
        self.expired = 0  # messages that were given up before they had arrived
        self._state: State | None = None  # that of the transfer
        self._waiting: State | None = None  # behind a long message, which would never end else
        self.refusal, self._retry_ns, self._offered_ns = '', -math.inf, 0
        self._begin(None, 0)

    @property
    def is_busy(self) -> bool:
        """Whether a long message has yet to arrive."""
        return bool(self._waiting) or (self.transfer.is_long and not self.transfer.is_done)

    @property
    def is_delivered(self) -> bool:
        """Whether the base has said that it published the newest message."""
        is_newest = self._state is not None and not (self._waiting or self.refusal)
        return is_newest and self.transfer.is_taken and self.refused is None

    @property
    def refused(self) -> Refusal | None:
        """Why the base did not publish the last message."""
        return self.transfer.announcement.refusal

    @property
    def _is_barred(self) -> bool:
        return self.transfer.announcement.is_barred

    def update(
        self, stamp_ns: int, values: Sequence[float], held: Held = (), *, now_ns: int | None = None
    ) -> None:
        """Offer a message. One that equals the last only keeps that one fresh."""
        stamp_ns = check_sample(self.layout, stamp_ns, values, held)
        now_ns, state = stamp_ns if now_ns is None else now_ns, (tuple(map(float, values)), held)
        newest = self._waiting or self._state
        if (
            now_ns >= self._expiry_ns
            or newest is None
            or (self.refused is Refusal.TOO_OLD and not self._waiting)
            or (held, repr(state[0])) != (newest[1], repr(newest[0]))
        ):
            self._offer(state, now_ns)
        elif self._waiting is None:
            self.refusal = ''
        self._offered_ns = now_ns
        self._review(now_ns)

    def introduce(self, latched: bool, now_ns: int) -> None:
        """Tell the estimator of the topic, even before there is a message."""
        changed, self.latched = latched != self.latched, latched
        if changed or self._state is None:
            self._offer(self._waiting or self._state, now_ns)
            self._review(now_ns)

    def record(self, room: int, now_ns: int) -> Record | None:
        self._move_on(now_ns)
        self._review(now_ns)
        if self.due_ns > now_ns:
            return None
        if not ((transfer := self.transfer).is_done or self._is_barred):
            room = room if transfer.is_long else self._link.pace.room
            return transfer.piece(room, now_ns).record()
        if not transfer.is_judged or self._is_barred:  # only one that is alone gets a verdict
            return write_keep_alive([transfer.announcement.tag])
        self._vouch(transfer.announcement, now_ns)
        self._review(now_ns)
        return None

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        transfer, span = self.transfer, None
        if record.type == PIECE:
            piece = Piece.read(record)
            transfer.note_sent(span := (piece.start, piece.end), receipt)
        else:
            self._vouched_ns = receipt.sent_ns
        receipt.handlers[self] = partial(self._learn, transfer, span)
        receipt.wants_feedback |= not transfer.unsent
        self._review(receipt.sent_ns)

    def _learn(self, transfer: Transfer, span: Span | None, receipt: Receipt, now_ns: int) -> None:
        announcement = transfer.announcement
        if span:
            transfer.learn(span, receipt)
        if span and receipt.arrived:
            transfer.progress_ns = now_ns
        if receipt.note(announcement.tag, Kind.TAKEN) is not None:
            transfer.is_taken = announcement.confirmed = True
            if announcement.is_barred:  # by an earlier base, unless this answer says so again
                announcement.refusal = None
        announcement.note_use(receipt)
        self.transfer.announcement.inherit_bar(announcement)
        self._review(now_ns)

    def _move_on(self, now_ns: int) -> None:
        """Give up a message that is too old, or begin the one that waits."""
        if now_ns >= self._expiry_ns:
            is_missing = bool(self._waiting) or not self.transfer.is_done
            self.expired += is_missing and self._link.path.heard_ns is not None
            self._begin(None, now_ns)
        elif now_ns >= self._turn_ns(now_ns):
            with suppress(InputError):  # it is in ``refusal``
                self._begin(self._waiting, now_ns)
        if (
            self.refusal
            and self.transfer.is_done
            and not (self.transfer.is_notice or self._waiting)
        ):
            self._begin(None, now_ns)  # so that the base can say so too

    def _review(self, now_ns: int) -> None:
        """Say when a record is needed."""
        if self.transfer.announcement.missed and not self._waiting:
            self.transfer.restart()
        self.rank = Rank.BULK if self.is_busy and not self._is_barred else Rank.BRIEF
        self.due_ns = min(self._next_ns(now_ns), self._expiry_ns, self._turn_ns(now_ns))

    def _turn_ns(self, now_ns: int) -> float:
        """Return when the message that waits takes the place of the one on its way."""
        if self._waiting is None or self._is_barred:
            return math.inf
        transfer = self.transfer
        is_stuck = now_ns - transfer.progress_ns > TIMEOUT_HEARTBEATS * self._heartbeat_ns
        is_hopeless = self._is_unheard(now_ns) and (is_stuck or not transfer.unsent)
        is_under_way = transfer.attempts and not (transfer.is_done or transfer.announcement.missed)
        return math.inf if is_under_way and not is_hopeless else self._retry_ns

    def _drop_messages(self) -> None:
        self._state = self._waiting = None
        self.transfer.announcement.refusal = None  # the base may well have this type

    @property
    def _expiry_ns(self) -> float:
        lasts = self.latched or self.is_scene or self._is_barred
        if lasts or not (self._waiting or self._state):
            return math.inf
        since_ns = max(self._offered_ns, self.transfer.progress_ns if self.is_busy else 0)
        return since_ns + TIMEOUT_HEARTBEATS * self._heartbeat_ns

    def _is_unheard(self, now_ns: int) -> bool:
        return self._link.recovery.is_unheard(self._heartbeat_ns, now_ns)

    def _offer(self, state: State | None, now_ns: int) -> None:
        size, is_whole = len(payload_of(state)), self.layout.held == WHOLE_MESSAGE
        is_costly = size <= MAX_MESSAGE and (size > SMALL or self.is_bulk or not is_whole)
        is_held_up = now_ns < self._retry_ns or self.transfer.is_long
        if state and (self._is_barred or (is_costly and is_held_up)):
            self._waiting = state
        else:
            self._begin(state, now_ns)

    def _begin(self, state: State | None, now_ns: int) -> None:
        is_oversize, lead_ns = bool(self.refusal and not state), self.stamp_lead_ns
        latest = Latest(self.latched, state is None, self.is_scene, is_oversize)
        self._waiting = None
        payload = payload_of(state) if self.layout.held == WHOLE_MESSAGE else b''
        stamp_ns = None if state is None or lead_ns is None else now_ns + lead_ns
        description = replace(self._describe(state, now_ns), latest=latest, stamp_ns=stamp_ns)
        try:
            data = write_message(description, payload)
        except InputError as error:  # finding that out is costly, and the next will be alike
            self.refusal, self._retry_ns = str(error), now_ns + self._heartbeat_ns
            raise
        self._state, self.refusal = state, '' if state else self.refusal
        announcement = self._shared.tags.announce(description, data, now_ns)
        self.transfer = Transfer(announcement, now_ns, self.is_bulk and bool(state))

    def _next_ns(self, now_ns: int) -> float:
        """Return when the next piece or keep-alive is due."""
        transfer, sent_ns = self.transfer, self.transfer.sent_ns
        if transfer.is_done or self._is_barred:
            # Only the answer to the very packet says that it was published, so one may be needed.
            is_first_question = not transfer.is_judged and self._vouched_ns < sent_ns
            wait_ns = self._link.path.timeout_ns if is_first_question else math.inf
            return max(self._vouched_ns, sent_ns) + min(wait_ns, self._heartbeat_ns)
        loss = assumed_loss(self.settings, self._link.path.loss) if self._state else 0
        copies = copies_for(loss, 1 - self.settings.confidence)
        if not transfer.is_long and transfer.attempts < copies:
            return sent_ns + REPEAT_SPACING
        if self._is_unheard(now_ns) and transfer.attempts >= BLIND_ATTEMPTS:
            return sent_ns + min(self._heartbeat_ns, SECOND)
        if not (transfer.unsent or transfer.oldest.overdue):
            return transfer.oldest.sent_ns + self._link.path.timeout_ns
        if transfer.is_long:
            return -math.inf
        outage_ns = min(OUTAGE_SPACING, self._heartbeat_ns)
        return sent_ns + (outage_ns if self._link.recovery.is_down else REPEAT_SPACING)
