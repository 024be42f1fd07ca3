"""Which bytes of a message have yet to arrive."""

import math
from collections import deque

from apjsc_ros.core.link.flow import Receipt

Span = tuple[int, int]


class Spans:
    """Sends each byte once, and again only those that are lost, the longest waiting first."""

    def __init__(self, size: int) -> None:
        self.size, self.sent_ns = size, -math.inf
        self.unsent: deque[Span] = deque([(0, size)])
        self.flying: dict[Span, Receipt] = {}

    @property
    def is_done(self) -> bool:
        return not (self.unsent or self.flying)

    @property
    def oldest(self) -> Receipt:
        """The last packet of the piece that has been on its way for longest."""
        return next(iter(self.flying.values()))

    def restart(self) -> None:
        self.unsent, self.flying = deque([(0, self.size)]), {}

    def next(self, room: int) -> Span:
        """Return what is unsent or lost, or else what has been on its way for longest."""
        start, end = next(iter(self.unsent or self.flying))
        return start, min(end, start + room)

    def note_sent(self, span: Span, receipt: Receipt) -> None:
        """See what ``next`` gave leave."""
        if not self.unsent:
            self.lose(next(iter(self.flying)))
        _, end = self.unsent.popleft()
        if span[1] < end:
            self.unsent.appendleft((span[1], end))
        self.flying[span], self.sent_ns = receipt, receipt.sent_ns

    def learn(self, span: Span, receipt: Receipt) -> None:
        if receipt.arrived:
            if not self.flying.pop(span, None) and span in self.unsent:
                self.unsent.remove(span)  # it had only been overtaken
        elif receipt.arrived is False and self.flying.get(span) is receipt:
            self.lose(span)

    def lose(self, span: Span) -> None:
        del self.flying[span]
        self.unsent.append(span)
