"""A stream that predicts nothing: the newest message gets there, once and unchanged."""

import math
from collections.abc import Sequence
from functools import partial

from apjsc_ros.core.flows.latest.transfer import Span, Transfer
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.link.flow import Flow, Rank, Receipt
from apjsc_ros.core.policies.base import LEAST_SUCCESS, REPEAT_SPACING, copies_for
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Held, Layout, check_sample
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS, Description, Latest
from apjsc_ros.core.wire.forecast import Grid
from apjsc_ros.core.wire.pieces import Piece, write_message
from apjsc_ros.core.wire.records import Record

BLIND_ATTEMPTS = 8  # with no feedback, after which they go no faster than heartbeats
OUTAGE_SPACING = SECOND // 4  # between the attempts at a short message, so that it is soon there

State = tuple[tuple[float, ...], Held]


class LatestStream(Flow):
    """Get one from ``Sender.add_stream`` with ``delivery='latest'``.

    A message that is not ``latched`` is given up three heartbeats after it was last offered. With
    no message, an empty one tells the estimator of the topic, so that it is ready for the first.
    """

    next_due_ns = None
    slot_ns = 1.0
    idle_until_ns = -math.inf

    def __init__(self, name: str, layout: Layout, settings: Settings, shared: Shared) -> None:
        self.name = self.id = name
        self.layout, self.settings, self.latched = layout, settings, False
        self.priority = settings.priority
        self.expired = 0  # messages that were given up before they had arrived
        self.transfer: Transfer | None = None
        self._shared, self._connection = shared, shared.connection
        self._state: State | None = None  # the newest
        self._queued: Transfer | None = None  # behind a long message, which would never end else
        self._generation = self._run = shared.tags.count
        self._offered_ns, self._vouched_ns, self._copies = 0, -math.inf, 0

    def configure(self, *, layout: Layout | None = None, settings: Settings | None = None) -> None:
        if layout is not None and layout != self.layout:
            self.layout, self._state = layout, None
        self.settings = settings or self.settings

    def restart(self) -> None:
        """Stamps play no part here."""

    def update(
        self, stamp_ns: int, values: Sequence[float], held: Held = (), *, now_ns: int | None = None
    ) -> None:
        """Offer a message. One that equals the last only keeps that one fresh."""
        stamp_ns = check_sample(self.layout, stamp_ns, values, held)
        now_ns, state = stamp_ns if now_ns is None else now_ns, (tuple(map(float, values)), held)
        stale = now_ns >= self._expiry_ns
        if (
            stale
            or self._state is None
            or (held, repr(state[0])) != (self._state[1], repr(self._state[0]))
        ):
            self._begin(state, now_ns)
        self._offered_ns = now_ns
        self._review(now_ns)

    def introduce(self, latched: bool, now_ns: int) -> None:
        """Tell the estimator of the topic, even before there is a message."""
        changed, self.latched = latched != self.latched, latched
        if changed or self._state is None:
            self._begin(self._state, now_ns)
            self._review(now_ns)

    def record(self, room: int, now_ns: int) -> Record | None:
        transfer = self._review(now_ns)
        if self.due_ns > now_ns:
            return None
        if not transfer.is_done:
            room = room if transfer.is_long else self._connection.pace.room
            return transfer.piece(room, now_ns).record()
        self._shared.keep_alive.add(transfer.announcement, now_ns)
        self._vouched_ns = now_ns
        self._review(now_ns)
        return None

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        transfer, piece = self.transfer, Piece.read(record)
        assert transfer is not None
        transfer.note_sent(piece, receipt)
        receipt.handlers.append(partial(self._learn, transfer, (piece.start, piece.end)))
        receipt.wants_feedback |= not transfer.unsent
        self._review(receipt.sent_ns)

    def _learn(self, transfer: Transfer, span: Span, receipt: Receipt, now_ns: int) -> None:
        transfer.learn(span, receipt, now_ns)
        self._review(now_ns)

    def _review(self, now_ns: int) -> Transfer:
        """Move on to the message that should be on its way now, and say when it needs a record."""
        transfer, is_unheard = self.transfer, self._is_unheard(now_ns)
        assert transfer is not None
        if self._queued and (transfer.is_done or is_unheard):
            transfer, self._queued = self._queued, None
            self.transfer, transfer.progress_ns = transfer, now_ns
        elif now_ns >= self._expiry_ns:
            self.expired += not transfer.is_done and self._connection.path.heard_ns is not None
            self._queued = self.transfer = None
            transfer = self._begin(None, now_ns)
        elif transfer.announcement.missed:
            transfer.restart()
        self.rank = Rank.BULK if transfer.is_long and not transfer.is_done else Rank.BRIEF
        self.due_ns = min(self._next_ns(transfer, is_unheard), self._expiry_ns)
        return transfer

    @property
    def _heartbeat_ns(self) -> float:
        return self.settings.heartbeat * SECOND

    @property
    def _expiry_ns(self) -> float:
        if self.latched or self._state is None or self.transfer is None:
            return math.inf
        moving = self.transfer.is_long and not self.transfer.is_done
        since_ns = max(self._offered_ns, self.transfer.progress_ns if moving else 0)
        return since_ns + TIMEOUT_HEARTBEATS * self._heartbeat_ns

    def _is_unheard(self, now_ns: int) -> bool:
        return self._connection.recovery.is_unheard(self._heartbeat_ns, now_ns)

    def _begin(self, state: State | None, now_ns: int) -> Transfer:
        layout, (values, held), payload = self.layout, state or ((), ()), b''
        if state is None or layout.held == WHOLE_MESSAGE:
            payload = held[0] if held and isinstance(held[0], bytes) else b''
            layout, held = Layout((), type=layout.type), ()
        grid = Grid(now_ns, values, (EXACT,) * len(values), (), layout.rotations)
        counters = self._connection.session, self._generation + 1, self._run
        timing, latest = (round(self._heartbeat_ns / 1e6), 0), Latest(self.latched, state is None)
        description = Description(self.name, layout, held, grid, *counters, *timing, latest=latest)
        data = write_message(description, payload)
        self._state, self._generation = state, self._generation + 1
        new = Transfer(self._shared.tags.announce(description, data, now_ns), now_ns)
        if (
            (old := self.transfer)
            and old.is_long
            and new.is_long
            and old.attempts
            and not old.is_done
        ):
            self._queued = new
        else:
            self.transfer, self._queued = new, None
        settings, self._copies = self.settings, 1
        if state is not None and settings.channel_aware:
            success = settings.success_probability or 1 - self._connection.path.loss
            self._copies = copies_for(1 - max(success, LEAST_SUCCESS), 1 - settings.confidence)
        return new

    def _next_ns(self, transfer: Transfer, is_unheard: bool) -> float:
        """Return when the next piece or keep-alive is due."""
        sent_ns = transfer.sent_ns
        if transfer.is_done:
            return max(self._vouched_ns, sent_ns) + self._heartbeat_ns
        if not transfer.is_long and transfer.attempts < self._copies:
            return sent_ns + REPEAT_SPACING
        if is_unheard and transfer.attempts >= BLIND_ATTEMPTS:
            return sent_ns + min(self._heartbeat_ns, SECOND)
        if not (transfer.unsent or transfer.oldest.overdue):
            return transfer.oldest.sent_ns + self._connection.path.timeout_ns
        if transfer.is_long:
            return -math.inf
        outage_ns = min(OUTAGE_SPACING, self._heartbeat_ns)
        return sent_ns + (outage_ns if self._connection.recovery.is_down else REPEAT_SPACING)
