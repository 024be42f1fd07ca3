"""The one place that decides when a packet leaves, and which flows are in it."""

import math
from collections.abc import Iterable
from functools import partial

from apjsc_ros.core.link.flow import Flow, Rank, Receipt
from apjsc_ros.core.link.pace import Pace
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.records import Record

PATIENCE = SECOND  # after which a flow gets a turn whatever its rank; a third of the usual timeout

Draft = list[tuple[Flow, Record]]


class Scheduler:
    """Asks the flows for records when the pace allows a packet, so nothing waits in a queue.

    Where not all fit, those go first that have waited longest, weighed by priority.

    Attributes:
        flows: With when each last had a record in a packet.
        linger_ns: For how long a packet that falls due waits for inputs that are just behind.
    """

    def __init__(self, pace: Pace) -> None:
        self.linger_ns = 0.0
        self._pace = pace
        self.flows: dict[Flow, float] = {}
        self._bulk_ns = -math.inf  # when bulk last left
        self._lingers_ns: float | None = None

    def add(self, flow: Flow) -> None:
        self.flows[flow] = -math.inf

    def remove(self, flow: Flow) -> None:
        del self.flows[flow]

    @property
    def is_lingering(self) -> bool:
        return self._lingers_ns is not None

    @property
    def due_ns(self) -> float:
        """When it is next worth asking for a draft."""
        if self._lingers_ns is not None:
            return self._lingers_ns
        opens_ns, due_ns = self._pace.opens_ns, math.inf
        for flow in self.flows:  # with no min or max, as a driver asks after every call
            if flow.due_ns < due_ns and (allowed_ns := self._allowed_ns(flow)) < due_ns:
                due_ns = allowed_ns if allowed_ns > flow.due_ns else flow.due_ns
        return due_ns if due_ns > opens_ns else opens_ns

    def idle_until_ns(self, flows: Iterable[Flow]) -> float:
        """Return the time before which no input to these can cause a packet."""
        pace, idle_ns = self._pace, math.inf
        for flow in flows:
            gathers_ns = pace.gathers_ns if flow.patient else -math.inf
            if (idle_ns := min(idle_ns, max(flow.idle_until_ns, gathers_ns))) <= pace.opens_ns:
                return pace.opens_ns
        return idle_ns

    def draft(self, now_ns: int) -> Draft:
        """Return the records of the packet that should leave now, if any."""
        pace, lingered_ns = self._pace, self._lingers_ns
        if now_ns < pace.opens_ns or (lingered_ns is not None and now_ns < lingered_ns):
            return []
        self._lingers_ns = None
        due = [flow for flow in self.flows if flow.due_ns <= now_ns]
        if len(due) > 1:
            if min(map(self._allowed_ns, due)) > now_ns:
                return []
            due.sort(key=partial(self._place, now_ns))
        # A packet leaves only for a flow that may have one to itself. Then the others join.
        for first in due:
            allowed_ns = max(pace.opens_ns, self._allowed_ns(first))
            if allowed_ns <= now_ns and (record := first.record(pace.piece_room, now_ns)):
                if lingered_ns is None and 0 < self.linger_ns < now_ns - allowed_ns:
                    self._lingers_ns = now_ns + self.linger_ns
                    break
                due += [flow for flow in self.flows if flow.rides and flow not in due]
                is_alone = len(due) == 1 or first.rank is Rank.ALONE
                return [(first, record)] if is_alone else self._fill(due, first, record, now_ns)
        return []

    def commit(self, draft: Draft, receipt: Receipt) -> None:
        for flow, record in draft:
            self._pace.note_record(flow)
            self.flows[flow] = receipt.sent_ns
            if flow.rank is Rank.BULK:
                self._bulk_ns = receipt.sent_ns
            flow.note_sent(record, receipt)

    def _place(self, now_ns: int, flow: Flow) -> tuple[bool, bool, float]:
        waited_ns = now_ns - self.flows[flow]
        is_starved = waited_ns >= PATIENCE
        return flow.rank is Rank.BULK, not is_starved, -waited_ns * (is_starved or flow.priority)

    def _allowed_ns(self, flow: Flow) -> float:
        if flow.rank is Rank.BULK:
            return min(self._pace.idle_ns, self._bulk_ns + PATIENCE)
        return self._pace.gathers_ns if flow.patient else -math.inf

    def _fill(self, due: list[Flow], first: Flow, record: Record, now_ns: int) -> Draft:
        """One that is heavy leads, so that the brief ones cannot starve it, nor it them."""
        brief, heavy, bulk, _ = ([flow for flow in due if flow.rank is rank] for rank in Rank)
        if first.rank is Rank.BULK:
            heavy.insert(0, first)
        elif now_ns >= self._bulk_ns + PATIENCE:
            heavy[:0] = bulk[:1]
        draft: Draft = []
        pace, size = self._pace, 0
        for flow in (*heavy[:1], *brief, *heavy[1:]):
            if offered := record if flow is first else flow.record(pace.piece_room, now_ns):
                size += len(offered.encode())
                is_extra = draft and flow.rank is Rank.HEAVY
                if draft and size > min(pace.room, pace.timely_room if is_extra else math.inf):
                    break
                draft.append((flow, offered))
                if size >= pace.timely_room and (len(draft) > 1 or flow.rank is Rank.BRIEF):
                    break
        return draft
