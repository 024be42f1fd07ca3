"""A stream that predicts nothing: the newest message gets there, once and unchanged."""

import math
from collections.abc import Sequence

from apjsc_ros.core.policies.base import REPEAT_SPACING, LinkModel
from apjsc_ros.core.sending.intake import check_sample
from apjsc_ros.core.sending.sent import SentPacket
from apjsc_ros.core.sending.shared_link import SharedLink
from apjsc_ros.core.sending.transfer import Transfer
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Held, Layout
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS, Description, Latest
from apjsc_ros.core.wire.forecast import Grid
from apjsc_ros.core.wire.pieces import PIECE_OVERHEAD, Piece, write_message
from apjsc_ros.core.wire.records import Record

PIECE_SIZE = 400  # bytes; short enough not to hold up other streams, and to be cheap to lose
WINDOW = 8  # pieces in flight
BUDGET_POLL = SECOND // 20
SLOWEST = 2 * SECOND  # between pieces, however busy the budget is

State = tuple[tuple[float, ...], Held]


class LatestStream:
    """Get one from ``Sender.add_stream`` with ``delivery='latest'``.

    A message that is not ``latched`` is given up three heartbeats after it was last offered. With
    no message, an empty one tells the estimator of the topic, so that it is ready for the first.
    """

    next_due_ns = None
    slot_ns = 1.0
    idle_until_ns = -math.inf

    def __init__(self, name: str, layout: Layout, settings: Settings, link: SharedLink) -> None:
        self.name = self.id = name
        self.layout, self.settings, self.latched = layout, settings, False
        self.timer_ns = math.inf
        self.expired = 0  # messages that were given up before they had arrived
        self.transfer: Transfer | None = None
        self._link, self._outbox, self._recovery = link, link.outbox, link.outbox.recovery
        self._state: State | None = None  # the newest
        self._queued: Transfer | None = None  # behind a long message, which would never end else
        self._generation = self._run = link.outbox.announced
        self._offered_ns, self._vouched_ns, self._copies = 0, -math.inf, 0
        self._record: Piece | None = None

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
        self._offered_ns, self.timer_ns = now_ns, now_ns

    def introduce(self, latched: bool, now_ns: int) -> None:
        """Tell the estimator of the topic, even before there is a message."""
        changed, self.latched = latched != self.latched, latched
        if changed or self._state is None:
            self._begin(self._state, now_ns)
            self.timer_ns = now_ns

    def on_timer(self, now_ns: int) -> None:
        if (transfer := self.transfer) is None:
            return
        transfer.review(now_ns)
        if self._queued and (transfer.is_done or self._is_unheard(now_ns)):
            self.transfer, self._queued = self._queued, None
            self.transfer.progress_ns = now_ns
        elif now_ns >= self._expiry_ns:
            self.expired += not transfer.is_done and self._recovery.heard_ns is not None
            self._queued = self.transfer = None
            self._begin(None, now_ns)
        elif transfer.announcement.refused:
            transfer.restart()
        assert self.transfer is not None
        if self._due_ns(self.transfer, now_ns) <= now_ns:
            if self.transfer.is_done:
                self._link.keep_alive.add(self.transfer.announcement, now_ns)
                self._vouched_ns = now_ns
            else:
                self._outbox.waiting[self.id] = self
        self.set_timer(now_ns)

    def set_timer(self, now_ns: int) -> None:
        if self.transfer is not None:
            self.timer_ns = min(self._due_ns(self.transfer, now_ns), self._expiry_ns)

    def record(self, now_ns: int) -> Record:
        assert self.transfer is not None
        self._record = self.transfer.piece(now_ns)
        return self._record.record()

    def pack(self, record: Record, packet: SentPacket) -> None:
        assert self.transfer is not None and self._record is not None
        self.transfer.note(self._record, packet)
        packet.wants_feedback = True
        if self._outbox.budget is not None and self.transfer.pieces > 1:
            self._outbox.budget.note_bulk(len(record.body), packet.sent_ns)

    @property
    def _heartbeat_ns(self) -> float:
        return self.settings.heartbeat * SECOND

    @property
    def _expiry_ns(self) -> float:
        if self.latched or self._state is None or self.transfer is None:
            return math.inf
        moving = self.transfer.pieces > 1 and not self.transfer.is_done
        since_ns = max(self._offered_ns, self.transfer.progress_ns if moving else 0)
        return since_ns + TIMEOUT_HEARTBEATS * self._heartbeat_ns

    def _is_unheard(self, now_ns: int) -> bool:
        return self._recovery.is_unheard(self._heartbeat_ns, now_ns)

    def _begin(self, state: State | None, now_ns: int) -> None:
        layout, (values, held), payload = self.layout, state or ((), ()), b''
        if state is None or layout.held == WHOLE_MESSAGE:
            payload = held[0] if held and isinstance(held[0], bytes) else b''
            layout, held = Layout((), type=layout.type), ()
        grid = Grid(now_ns, values, (EXACT,) * len(values), (), layout.rotations)
        counters = (
            self._outbox.session,
            self._generation + 1,
            self._run,
            round(self._heartbeat_ns / 1e6),
            0,
        )
        latest = Latest(self.latched, empty=state is None)
        description = Description(self.name, layout, held, grid, *counters, latest=latest)
        announcement = self._outbox.announce(description, write_message(description, payload))
        self._state, self._generation = state, self._generation + 1
        size = max(1, min(PIECE_SIZE, self._outbox.room - PIECE_OVERHEAD))
        new, old = Transfer(announcement, size, now_ns), self.transfer
        if old and old.pieces > 1 and new.pieces > 1 and old.attempts and not old.is_done:
            self._queued = new
        else:
            self.transfer, self._queued = new, None
        self._copies = 1
        if state is not None and self.settings.channel_aware:
            loss = 1 - (self.settings.success_probability or 1 - self._recovery.link.loss)
            self._copies = LinkModel(min(loss, 0.75), (), 0, 0).copies_for(
                1 - self.settings.confidence
            )

    def _due_ns(self, transfer: Transfer, now_ns: int) -> float:
        """Return when the next piece or keep-alive can go."""
        recovery, budget = self._recovery, self._outbox.budget
        if self.id in self._outbox.waiting:
            return math.inf
        if transfer.is_done:
            return max(self._vouched_ns, transfer.sent_ns) + self._heartbeat_ns
        if not transfer.attempts:
            return now_ns
        if transfer.pieces == 1 and transfer.attempts < self._copies:
            return transfer.sent_ns + REPEAT_SPACING
        timeout_ns = recovery.link.timeout_ns
        if self._is_unheard(now_ns) and transfer.attempts >= WINDOW:
            return transfer.sent_ns + min(self._heartbeat_ns, SECOND)
        flying = transfer.in_flight(timeout_ns, now_ns)
        if len(flying) >= WINDOW or not transfer.has_more(timeout_ns, now_ns):
            return min(packet.sent_ns for packet in flying) + timeout_ns
        if transfer.pieces == 1:
            return transfer.sent_ns + (
                min(SECOND / 4, self._heartbeat_ns) if recovery.is_down else REPEAT_SPACING
            )
        if budget is not None and not budget.spare_for(PIECE_SIZE, now_ns):
            return min(now_ns + BUDGET_POLL, transfer.sent_ns + SLOWEST)
        return now_ns
