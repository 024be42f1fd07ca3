"""Loss recovery: which packets were sent, and what became of them."""

import math
from collections import deque

from apjsc_ros.core.sending.link_estimate import LinkEstimate
from apjsc_ros.core.sending.sent import SentPacket
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.packets import HISTORY, LOST, SEQUENCES, UNDESCRIBED, read_feedback

CLEAN_RUN = 32  # arrivals in a row after which feedback is asked for only now and then
FEEDBACK_EVERY = HISTORY // 2  # packets, so that one lost answer leaves no packet unreported
FEEDBACK_PERIOD = 3 * SECOND // 4  # under the usual heartbeat, so that each one is answered
FEEDBACK_TIMEOUT = 2 * SECOND
PATIENCE = 16  # failures in a row after which retries slow down, and up to twice that under loss
KEPT = 1024  # packets whose feedback is still understood


class LossRecovery:
    def __init__(self) -> None:
        self.link = LinkEstimate()
        self.deadline_ns = math.inf  # when ``expire`` next has work
        self.retry_ns = -math.inf  # no retry before this
        self.heard_ns: int | None = None
        self.asked_ns = 0  # when feedback was last asked for
        self.has_news = False  # set when a packet fails or is refused, for the Sender to clear
        self.has_failed = False  # the same, but for good
        self._sent: dict[int, SentPacket] = {}
        self._awaited: deque[SentPacket] = deque(maxlen=KEPT)
        self._successes = self._failures = 0  # in a row
        self._unasked = 0
        self._next_in_turn = -1  # feedback on this packet has no news of earlier ones

    @property
    def is_down(self) -> bool:
        """Whether so much has failed in a row that repeating is of no use."""
        return self._failures > PATIENCE and self._excess > 0

    @property
    def _excess(self) -> int:
        """The failures beyond those that the known loss, in both directions, would explain."""
        return self._failures - round(PATIENCE / max(0.5, self.link.success_probability**2))

    def is_unheard(self, silence_ns: float, now_ns: int) -> bool:
        """Say whether feedback is so long missing that the estimator may be a new one."""
        return self.heard_ns is None or now_ns - self.heard_ns > FEEDBACK_TIMEOUT + silence_ns

    def wants_feedback(self, now_ns: int) -> bool:
        return (
            self._successes < CLEAN_RUN
            or self._unasked + 1 >= FEEDBACK_EVERY
            or now_ns - self.asked_ns >= FEEDBACK_PERIOD
        )

    def add(self, sent: SentPacket, now_ns: int) -> None:
        sent.sent_ns = now_ns
        self._sent.pop((sent.sequence - KEPT) % SEQUENCES, None)
        self._sent[sent.sequence] = sent
        self._unasked += 1
        if sent.wants_feedback:
            self._unasked, self.asked_ns = 0, now_ns
            self._awaited.append(sent)
            self.deadline_ns = min(self.deadline_ns, now_ns + self.link.timeout_ns)

    def expire(self, now_ns: int) -> None:
        """Give up waiting for feedback that is overdue."""
        awaited = self._awaited
        while awaited:
            sent = awaited[0]
            if sent.arrived is None:
                self.deadline_ns = sent.sent_ns + self.link.timeout_ns
                if now_ns < self.deadline_ns:
                    return
                # Silence from a link that has never answered says nothing: it may be one-way.
                if self.heard_ns is not None:
                    sent.overdue = True
                    self._fail(sent, now_ns, certain=False)
            awaited.popleft()
        self.deadline_ns = math.inf

    def acknowledge(self, feedback: bytes, now_ns: int) -> None:
        kind, sequence, history, answered_ns, unknown = read_feedback(feedback)
        if (sent := self._sent.get(sequence)) is None:
            return
        self.heard_ns = now_ns
        for distance in range(0 if sequence == self._next_in_turn else HISTORY):
            earlier = self._sent.get((sequence - 1 - distance) % SEQUENCES)
            if earlier is not None and not earlier.arrived:
                self._settle(earlier, bool(history >> distance & 1), now_ns)
        self._next_in_turn = (sequence + 1) % SEQUENCES
        self._settle(sent, kind != LOST, now_ns)
        if sent.delay_ns is None:
            # Behind a relay, this kind alone comes from the estimator, which has another clock.
            time_ns = None if kind == UNDESCRIBED else answered_ns
            sent.delay_ns = self.link.add_exchange(sent.sent_ns, time_ns, now_ns, sent.skew_ns)
        if kind == UNDESCRIBED:
            used = [*sent.vouched, *(outgoing.announcement for outgoing, _ in sent.forecasts)]
            sent.unknown = set(unknown or (each.tag for each in used))
            self.has_news = self.has_failed = True
            for announcement in used:
                # A copy of it that left later is still on its way.
                if announcement.tag in sent.unknown and announcement.sent_ns < sent.sent_ns:
                    announcement.confirmed, announcement.refused = False, True
        self.expire(now_ns)

    def _settle(self, sent: SentPacket, arrived: bool, now_ns: int) -> None:
        if sent.arrived or sent.arrived == arrived:
            return
        if sent.arrived is None:
            self.link.add_outcome(arrived)
        else:
            self.link.revoke_loss()
        sent.arrived = arrived
        if not arrived:
            self._fail(sent, now_ns, certain=True)
            return
        self._successes, self._failures, self.retry_ns = self._successes + 1, 0, -math.inf
        for outgoing, described in sent.forecasts:
            outgoing.arrived, outgoing.lost, outgoing.needs_retry = True, False, False
            outgoing.announcement.confirmed |= described

    def _fail(self, sent: SentPacket, now_ns: int, *, certain: bool) -> None:
        self._successes, self._failures = 0, self._failures + 1
        self.has_news = self.has_failed = True
        if (excess := self._excess) > 0:
            self.retry_ns = now_ns + min(SECOND, 1_000_000 << min(excess, 10))
        for outgoing, described in sent.forecasts:
            if outgoing.sequence == sent.sequence and not outgoing.arrived:
                outgoing.lost, outgoing.needs_retry = certain, True
            if described and certain:
                outgoing.announcement.copies -= 1
