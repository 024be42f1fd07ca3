"""Getting a stream's newest forecast to the far end."""

import math
from collections import deque

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.estimate.attempt import Attempt
from apjsc_ros.core.flows.estimate.audit import Audit
from apjsc_ros.core.flows.estimate.link_watch import LinkWatch
from apjsc_ros.core.flows.estimate.reporter import Reporter
from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.policies.base import Candidate, Conditions
from apjsc_ros.core.signal.layout import SECOND, TICK, Held
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.core.wire.packets import SEQUENCES
from apjsc_ros.core.wire.records import Record

REMEMBERED = 32  # attempts, of which the estimator may be following any
COPIES = 3  # of a description that go out before waiting to hear of them, at least
OVERDUE_CHANCE = 0.35  # that a packet with no answer arrived, if both directions lose alike
PROMPT = SECOND // 400  # a smaller age is not worth its 3 bytes, where the delay is unknown anyway
NEGLIGIBLE = 0.03  # of the share that may be outside; a smaller chance is not weighed


class Delivery:
    """Makes the stream's records, and knows what became of each.

    Attributes:
        forecast, announcement: The newest, and what it builds on.
        is_waiting: Whether that has to leave, for the first time or again.
        has_arrived: Whether any attempt at it has.
    """

    announcement: Announcement

    def __init__(
        self, link: Connection, conditions: Conditions, watch: LinkWatch, audit: Audit
    ) -> None:
        self.forecast: Forecast | None = None
        self.is_waiting = self.has_arrived = False
        self._link, self._recovery = link, link.recovery
        self._conditions, self._watch, self._audit = conditions, watch, audit
        self._reporter = Reporter(link.path, audit)
        self._attempts: deque[Attempt] = deque(maxlen=REMEMBERED)
        self._data = b''
        self._last: Receipt | None = None  # of the last attempt at the newest
        self._stamp_ns: int | None = None  # of its input, unless that had stopped coming

    @property
    def sent_ns(self) -> float:
        """When the last attempt left."""
        return self._attempts[-1].receipt.sent_ns if self._attempts else -math.inf

    @property
    def is_lost(self) -> bool:
        """Whether the newest forecast has not left yet, or is known not to have arrived."""
        has_no_chance = self._last is None or self._last.arrived is False
        return has_no_chance and self.forecast is not None and not self.has_arrived

    @property
    def is_missed(self) -> bool:
        """Whether the estimator lacks the description, and nothing is about to bring it."""
        return self._last is not None and self.announcement.missed and not self.is_waiting

    @property
    def has_failed(self) -> bool:
        """Whether the last attempt is lost, overdue or of no use."""
        return self._is_unanswered or self.is_missed

    @property
    def _is_unanswered(self) -> bool:
        if self.has_arrived or self.is_waiting or self._last is None:
            return False
        return self._last.has_failed

    @property
    def is_open(self) -> bool:
        """Whether another attempt is needed, or may yet turn out to be."""
        awaited = self._link.path.heard_ns is not None and self._recovery.deadline_ns < math.inf
        return awaited or self.has_failed

    def is_confirmed(self, announcement: Announcement, now_ns: int) -> bool:
        """Say whether the estimator is known to have this description, and to be using it."""
        return (
            self.forecast is not None
            and self.announcement is announcement
            and announcement.confirmed
            and not self._recovery.is_unheard(self._conditions.silence_ns, now_ns)
        )

    def needs_retry(self, now_ns: int) -> bool:
        return self._is_unanswered and now_ns >= self._recovery.retry_ns

    def needs_heartbeat(self, now_ns: int) -> bool:
        """Say whether to retry because nothing has lately arrived, however right the estimate."""
        recent_ns = now_ns - self._conditions.silence_ns
        return self.needs_retry(now_ns) and not any(
            each.arrived and each.receipt.sent_ns > recent_ns for each in self._attempts
        )

    def candidates(self, held: Held, now_ns: int) -> list[Candidate]:
        """Return what the estimator may have or get, newest first, down to what it surely has."""
        link, settings = self._conditions.link, self._conditions.settings
        assert link is not None
        found: list[Candidate] = []
        success, doubt = 1 - link.loss, 1.0
        if self.is_waiting and self.announcement.description.held == held:
            found.append((self.forecast, 0, success))
        for attempt in reversed(self._attempts):
            if (arrived := attempt.arrived) is not False:
                chance = 1.0 if arrived else OVERDUE_CHANCE if attempt.receipt.overdue else success
                age_ns = now_ns - attempt.receipt.sent_ns
                doubt *= 1 - chance if arrived or age_ns > link.delays_ns[-1] else 1
                is_sure = doubt <= NEGLIGIBLE * (1 - settings.confidence)
                fits = attempt.announcement.description.held == held
                found.append((attempt.forecast if fits else None, age_ns, is_sure or chance))
                if is_sure:
                    return found
        return [*found, (None, math.inf, 1.0)]

    def send(self, forecast: Forecast, announcement: Announcement, stamp_ns: int | None) -> int:
        """Take a new forecast, and return its bytes."""
        self.forecast, self.announcement, self._stamp_ns = forecast, announcement, stamp_ns
        self.is_waiting, self.has_arrived, self._last = True, False, None
        self._data = coding.encode(forecast)
        return len(self._data)

    def record(self, now_ns: int) -> Record:
        assert self.forecast is not None
        announcement = self.announcement
        age_ns = now_ns - self._watch.local_ns(self.forecast.origin_ns)
        # Syncs place a first attempt, however long it had to wait.
        is_placed = self._last is None and (self._link.path.has_delay or age_ns < PROMPT)
        age_ns = 0 if is_placed else max(0, age_ns - age_ns % TICK)
        description = announcement.data if self._should_describe(now_ns) else b''
        reports = self._reporter.due(self._attempts, bool(description), now_ns)
        is_chained = announcement.description.grid.chained and not description
        data = self._shortened(self.forecast) if is_chained else self._data
        return Record(announcement.tag, data, description, age_ns, *reports)

    def _shortened(self, forecast: Forecast) -> bytes:
        """Code it against the newest that the base is known to have, if that is shorter."""
        announcement = self.announcement
        for attempt in reversed(self._attempts):
            # The base may have lost all that came before the description was last sent.
            if attempt.receipt.sent_ns < announcement.sent_ns:
                break
            if attempt.announcement is announcement and attempt.arrived:
                back = (self._link.next_sequence - attempt.receipt.sequence) % SEQUENCES
                short = coding.encode(forecast, attempt.forecast, back) if back else self._data
                return min(self._data, short, key=len)
        return self._data

    def note_sent(self, record: Record, receipt: Receipt) -> Attempt:
        assert self.forecast is not None
        if self._stamp_ns is not None and self._last is None:
            self._watch.note_departure(self._stamp_ns, receipt.sent_ns)
        self.is_waiting, self._last, described = False, receipt, bool(record.description)
        self.announcement.note_sent(described, receipt)
        self._reporter.note(record, receipt)
        if self._conditions.settings.channel_aware and self.forecast.grid.moving:
            receipt.needs_clock = True
        origin_ns = self._watch.local_ns(self.forecast.origin_ns) + record.age_ns
        attempt = Attempt(self.forecast, self.announcement, described, receipt, origin_ns)
        self._attempts.append(attempt)
        self._audit.attempts.append(attempt)
        return attempt

    def _should_describe(self, now_ns: int) -> bool:
        announcement, link = self.announcement, self._conditions.link
        # Half a heartbeat, so that no heartbeat just misses its turn.
        pause_ns: float = announcement.description.silence_ms * SECOND // 2000
        unheard = self._recovery.is_unheard(2 * pause_ns, now_ns)
        if announcement.confirmed and not unheard:
            return False
        # A lost description takes every forecast on it along, so it is made ten times as sure.
        risk = (1 - self._conditions.settings.confidence) / 10
        copies = max(COPIES, link.copies_for(risk)) if link else COPIES
        if self._link.pace.is_tight(len(announcement.data) * copies, now_ns):
            copies = 1  # every spare copy would hold up the others
        if announcement.missed or (announcement.packets < copies and not announcement.confirmed):
            return True
        if not unheard:
            pause_ns = min(pause_ns, self._link.path.timeout_ns)
        return now_ns - announcement.sent_ns >= pause_ns
