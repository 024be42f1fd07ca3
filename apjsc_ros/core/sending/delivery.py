"""Getting a stream's newest forecast to the far end."""

import math
from collections import deque

from apjsc_ros.core.policies.base import Candidate, Conditions
from apjsc_ros.core.sending.audit import Audit
from apjsc_ros.core.sending.link_watch import LinkWatch
from apjsc_ros.core.sending.outbox import Outbox
from apjsc_ros.core.sending.reporter import Reporter
from apjsc_ros.core.sending.sent import Announcement, OutgoingForecast, SentPacket, Transmission
from apjsc_ros.core.signal.layout import SECOND, TICK, Held
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.core.wire.records import Record

REMEMBERED = 24  # attempts, of which the estimator may be following any
COPIES = 3  # of a description that go out before waiting to hear of them, at least
OVERDUE_CHANCE = 0.35  # that a packet with no answer arrived, if both directions lose alike
REPORT_PAUSE = SECOND  # where many streams share a budget, of which reports would take a fifth


class Delivery:
    """Makes the stream's records for the outbox, and knows what became of each."""

    def __init__(
        self, name: str, outbox: Outbox, conditions: Conditions, watch: LinkWatch, audit: Audit
    ) -> None:
        self.forecast: Forecast | None = None  # the newest
        self.outgoing: OutgoingForecast | None = None  # the same, as bytes on their way
        self._name, self._outbox, self._recovery = name, outbox, outbox.recovery
        self._conditions, self._watch, self._audit = conditions, watch, audit
        self._reporter = Reporter(self._recovery.link, audit)
        self._attempts: deque[Transmission] = deque(maxlen=REMEMBERED)
        self._fresh_ns: int | None = None  # the stamp, until a forecast from a new input has left
        self._reports_ns = -math.inf

    @property
    def is_waiting(self) -> bool:
        return self._name in self._outbox.waiting

    @property
    def sent_ns(self) -> float:
        """When the last attempt left."""
        return self._attempts[-1].packet.sent_ns if self._attempts else -math.inf

    @property
    def is_lost(self) -> bool:
        """Whether the newest forecast has not left yet, or is known not to have arrived."""
        return self.outgoing is not None and (self.outgoing.lost or self.outgoing.sequence is None)

    @property
    def is_refused(self) -> bool:
        """Whether the estimator lacks the description, and nothing is about to bring it."""
        refused = self.outgoing is not None and self.outgoing.announcement.refused
        return refused and not self.is_waiting

    @property
    def has_failed(self) -> bool:
        """Whether the last attempt is lost, overdue or refused."""
        return self.outgoing is not None and (self.outgoing.needs_retry or self.is_refused)

    @property
    def is_at_rest(self) -> bool:
        """Whether the estimator is known to have a forecast in which nothing moves."""
        if (outgoing := self.outgoing) is None or not outgoing.arrived:
            return False
        return not (outgoing.announcement.refused or outgoing.announcement.description.grid.moving)

    @property
    def is_open(self) -> bool:
        """Whether another attempt is needed, or may yet turn out to be."""
        recovery = self._recovery
        return (
            recovery.heard_ns is not None and recovery.deadline_ns < math.inf
        ) or self.has_failed

    def is_confirmed(self, announcement: Announcement, now_ns: int) -> bool:
        """Say whether the estimator is known to have this description, and to be using it."""
        return (
            self.outgoing is not None
            and self.outgoing.announcement is announcement
            and announcement.confirmed
            and not self._recovery.is_unheard(self._conditions.silence_ns, now_ns)
        )

    def needs_retry(self, now_ns: int) -> bool:
        outgoing = self.outgoing
        return outgoing is not None and outgoing.needs_retry and now_ns >= self._recovery.retry_ns

    def needs_heartbeat(self, now_ns: int) -> bool:
        """Say whether to retry because nothing has lately arrived, however right the estimate."""
        recent_ns = now_ns - self._conditions.silence_ns
        return self.needs_retry(now_ns) and not any(
            each.arrived and each.packet.sent_ns > recent_ns for each in self._attempts
        )

    def candidates(self, held: Held, now_ns: int) -> list[Candidate]:
        """Return what the estimator may have or get, newest first, down to what it surely has."""
        assert self.outgoing is not None and self._conditions.link is not None
        found, success = [], 1 - self._conditions.link.loss
        if self.is_waiting and self.outgoing.announcement.description.held == held:
            found.append(Candidate(self.forecast, 0, success))
        for attempt in reversed(self._attempts):
            if (arrived := attempt.arrived) is not False:
                chance = 1.0 if arrived else OVERDUE_CHANCE if attempt.packet.overdue else success
                forecast = attempt.forecast if attempt.held == held else None
                found.append(Candidate(forecast, now_ns - attempt.packet.sent_ns, chance))
                if arrived:
                    return found
        return [*found, Candidate(None, math.inf, 1.0)]

    def send(
        self, forecast: Forecast, announcement: Announcement, fresh_ns: int | None = None
    ) -> int:
        """Queue a new forecast, and return its bytes. ``fresh_ns`` is a fresh input's stamp."""
        self.forecast, self._fresh_ns = forecast, fresh_ns
        self.outgoing = OutgoingForecast(announcement, coding.encode(forecast))
        self._outbox.waiting[self._name] = self
        return len(self.outgoing.data)

    def resend(self) -> None:
        assert self.outgoing is not None
        self.outgoing.needs_retry = False
        self._outbox.waiting[self._name] = self

    def record(self, now_ns: int) -> Record:
        assert self.outgoing is not None and self.forecast is not None
        announcement, watch, age_ns = self.outgoing.announcement, self._watch, 0
        if self._fresh_ns is None or self._conditions.widening:
            age_ns = now_ns - watch.local_ns(self.forecast.origin_ns) - watch.least_latency_ns
            age_ns = max(0, age_ns - age_ns % TICK)
        description = announcement.data if self._should_describe(announcement, now_ns) else b''
        if self._outbox.spacing_ns and not description and now_ns < self._reports_ns:
            return Record(announcement.tag, self.outgoing.data, b'', age_ns)
        reports = self._reporter.due(self._attempts, bool(description), now_ns)
        return Record(announcement.tag, self.outgoing.data, description, age_ns, *reports)

    def pack(self, record: Record, packet: SentPacket) -> None:
        outgoing, forecast, now_ns = self.outgoing, self.forecast, packet.sent_ns
        assert outgoing is not None and forecast is not None
        announcement, described = outgoing.announcement, bool(record.description)
        packet.forecasts.append((outgoing, described))
        outgoing.sequence, outgoing.lost, outgoing.needs_retry = packet.sequence, False, False
        announcement.packets += 1
        if described:
            announcement.copies += 1
            announcement.sent_ns, announcement.refused = now_ns, False
        if record.sync:
            self._reports_ns = now_ns + REPORT_PAUSE
        link = self._conditions.link
        if self._reporter.note(record, packet) or described or (link is not None and link.loss):
            packet.wants_feedback = True
        if self._fresh_ns is not None:
            self._watch.note_departure(self._fresh_ns, now_ns)
            self._fresh_ns = None
        origin_ns = self._watch.local_ns(forecast.origin_ns) + record.age_ns
        self._attempts.append(Transmission(forecast, announcement, described, packet, origin_ns))
        self._audit.add_attempt(self._attempts[-1])

    def _should_describe(self, announcement: Announcement, now_ns: int) -> bool:
        link, budget = self._conditions.link, self._outbox.budget
        # Half a heartbeat, so that no heartbeat just misses its turn.
        pause_ns: float = announcement.description.silence_ms * SECOND // 2000
        unheard = self._recovery.is_unheard(2 * pause_ns, now_ns)
        if announcement.confirmed and not unheard:
            return False
        # A lost description takes every forecast on it along, so it is made ten times as sure.
        risk = (1 - self._conditions.settings.confidence) / 10
        copies = max(COPIES, link.copies_for(risk)) if link else COPIES
        if budget is not None and self._outbox.spacing_ns and not budget.has_room(now_ns):
            copies = 1  # many streams start at once, and every spare copy holds up the others
        if announcement.refused or (announcement.copies < copies and not announcement.confirmed):
            return True
        if not (unheard or self._outbox.spacing_ns):  # else the next answers will tell
            pause_ns = min(pause_ns, self._recovery.link.timeout_ns)
        return now_ns - announcement.sent_ns >= pause_ns
