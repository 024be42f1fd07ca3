"""Which packets were sent, and what became of them. Each flow is told of its own."""

import math
from collections import deque

from apjsc_ros.core.link.congestion import Congestion
from apjsc_ros.core.link.flow import Flow, Receipt
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.feedback import HISTORY, Feedback
from apjsc_ros.core.wire.packets import ARRIVED, LOST, NOTES, SEQUENCES

CLEAN_RUN = 32  # arrivals; at a loss of 10%, one run in 30 is so long
FEEDBACK_TIMEOUT = 2 * SECOND  # beyond a stream's own silence; a restart takes longer
PATIENCE = 16  # failures in a row after which retries slow down, and up to twice that under loss
KEPT = 1024  # packets whose feedback is still understood


class Recovery:
    """
    Attributes:
        deadline_ns: When ``expire`` next has work.
        is_clean: Whether so much has arrived in a row that no loss is expected.
        is_down: Whether so much has failed in a row that repeating is of no use.
        retry_ns: No retry should leave before this.
        asked_ns, unasked: When feedback was last asked for, and the packets since.
    """

    def __init__(self, path: Path, congestion: Congestion) -> None:
        self.deadline_ns, self.retry_ns, self.asked_ns = math.inf, -math.inf, -math.inf
        self.unasked, self.is_clean, self.is_down = 0, False, False
        self._path, self._congestion = path, congestion
        self._sent: dict[int, Receipt] = {}
        self._unreported: deque[Receipt] = deque(maxlen=KEPT)  # sent after the last answered
        self._awaited: deque[Receipt] = deque(maxlen=KEPT)
        self._run = 0  # arrivals in a row, or below 0 failures

    def is_unheard(self, silence_ns: float, now_ns: int) -> bool:
        """Say whether feedback is so long missing that the far end may be a new one.

        Time alone does not show that: where packets are far apart, a few losses last seconds.
        """
        heard_ns, patience_ns = self._path.heard_ns, FEEDBACK_TIMEOUT + silence_ns
        return heard_ns is None or (self.is_down and now_ns - heard_ns > patience_ns)

    def add(self, receipt: Receipt) -> None:
        for age in (HISTORY, KEPT):
            old = self._sent.get((receipt.sequence - age) % SEQUENCES)
            if old and (old.arrived or age == KEPT):
                # Flows keep their receipts, which would keep all that ever shared a packet.
                self._sent.pop(old.sequence).handlers.clear()
        self._sent[receipt.sequence] = receipt
        self._unreported.append(receipt)
        self._congestion.flying_bulk += receipt.bulk
        self.unasked += 1
        if receipt.wants_feedback:
            self.unasked, self.asked_ns = 0, receipt.sent_ns
            self._awaited.append(receipt)
            self._set_deadline()

    def forget(self, flow: Flow) -> None:
        for receipt in self._sent.values():
            receipt.handlers.pop(flow, None)

    def expire(self, now_ns: int) -> None:
        """Give up waiting for feedback that is overdue."""
        while self.deadline_ns <= now_ns:
            receipt = self._awaited.popleft()
            # Silence from a link that has never answered says nothing: it may be one-way.
            if self._path.heard_ns is not None:
                for earlier in self._unreported:  # the answer would have told of these too
                    earlier.overdue |= earlier.sent_ns < receipt.sent_ns
                receipt.overdue = True
                self._congestion.note_silence()
                self._tell(receipt, now_ns)
            self._set_deadline()

    def acknowledge(self, sequence: int, feedback: Feedback, size: int, now_ns: int) -> None:
        """Take an answer of ``size`` bytes. One that comes again measures nothing."""
        if (answered := self._sent.get(sequence)) is None or now_ns < answered.sent_ns:
            return
        answered.notes = feedback.notes or answered.notes
        if feedback.kind == NOTES:  # from behind a relay, whose own answer tells of the link
            answered.tell(now_ns)
            return
        is_news = answered.arrived is None
        reported = self._measure(answered, feedback, size, now_ns) if is_news else []
        fates = feedback.history << 1 | (feedback.kind != LOST)
        for distance in reversed(range(HISTORY + 1)):
            receipt = self._sent.get((sequence - distance) % SEQUENCES)
            if receipt and not receipt.arrived:
                self._settle(receipt, bool(fates >> distance & 1), now_ns)
            elif receipt is answered and feedback.notes:  # it was overtaken by a later answer
                answered.tell(now_ns)
        if reported:
            self._congestion.note_answer(reported, self._unreported, now_ns)
        self._set_deadline()
        self.expire(now_ns)

    def _set_deadline(self) -> None:
        awaited = self._awaited
        while awaited and awaited[0].arrived is not None:
            awaited.popleft()
        self.deadline_ns = awaited[0].sent_ns + self._path.timeout_ns if awaited else math.inf

    def _measure(self, last: Receipt, feedback: Feedback, size: int, now_ns: int) -> list[Receipt]:
        """Tell the path of the packets up to this one that it has not heard of, and return them."""
        unreported, reported = self._unreported, []
        while unreported and (last.sequence - unreported[0].sequence) % SEQUENCES < KEPT:
            reported.append(unreported.popleft())
        if reported and self._path.heard_ns is None:
            self._congestion.note_first_answer(reported, now_ns)
        self._path.add_round_trip(now_ns - last.sent_ns, now_ns)
        if reported and feedback.kind == ARRIVED:  # with none, a later answer has overtaken this
            earlier_ns, packets = iter(feedback.earlier_ns), []
            for distance, receipt in enumerate(reported[-2::-1]):
                arrived = feedback.history >> distance & 1
                packets.append((receipt, next(earlier_ns, None) if arrived else None))
            packets = [*reversed(packets), (last, feedback.time_ns)]
            self._congestion.share.note_lags(self._path.add_arrivals(packets, size, now_ns), now_ns)
        return reported

    def _settle(self, receipt: Receipt, arrived: bool, now_ns: int) -> None:
        if receipt.arrived != arrived:
            self._path.add_outcome(receipt, arrived, now_ns)
            receipt.arrived = arrived
            self._tell(receipt, now_ns)

    def _tell(self, receipt: Receipt, now_ns: int) -> None:
        run = self._run = max(0, self._run) + 1 if receipt.arrived else min(0, self._run) - 1
        # The failures beyond those that the known loss, in both directions, would explain.
        excess = -run - round(PATIENCE / max(0.5, self._path.answer_chance))
        self.is_clean, self.is_down = run >= CLEAN_RUN, excess > 0
        pause_ns = 1_000_000 << min(max(0, excess), 10)  # from 2 ms, doubling up to a second
        self.retry_ns = now_ns + min(SECOND, pause_ns) if self.is_down else -math.inf
        receipt.tell(now_ns)
