"""One topic inside the estimator on which each message is published once, in order."""

import math
import time
from collections import deque
from typing import Any

from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.ordered.backlog import LIMITS, MAX_BYTES
from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.core.flows.track import current
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.ordered import MAX_QUEUED, MAX_SIZE
from apjsc_ros.messages.delivery import heavy_kind
from apjsc_ros.nodes.estimator.output import DEPTH, Output
from apjsc_ros.nodes.estimator.whole import Shift, WholeOutlet, superseded
from apjsc_ros.nodes.runtime.discovery import MATCHING
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.runtime.toll import Toll

SPACING = SECOND // 1000  # on average, so that a usual tick does not overrun a usual subscriber
HISTORY = 2 * MAX_QUEUED  # that the publisher keeps for a slow subscriber: both ends' queues
HEAVY_HISTORY = 100 * 2**20 // MAX_SIZE  # the same for images and the like: 100 MiB


class EveryOutlet(WholeOutlet):
    """What an outage has held back comes all at once, so it is paced here.

    The messages of all senders are published, since the last words of one that died may matter.
    """

    routine = 'publishing each message'

    def __init__(
        self, node: PipelineNode, output: Output, timeout_ns: int | None, shift: Shift
    ) -> None:
        super().__init__(node, output, timeout_ns, shift)
        self._waiting: deque[tuple[Any, int]] = deque()  # each with its bytes
        self._size = self._strays = 0
        self._paced_ns = -math.inf
        self._stride_ns = max(DEPTH * SPACING, output.period_ns)  # what one call may catch up on
        self._lost = Toll(f"messages lost: {{}}; the robot's queue holds {LIMITS}")
        self._unordered = Toll(
            'messages that may be out of order: {}; they are from an earlier start of the sampler, '
            'or from a second one'
        )

    def close(self) -> None:
        self._send_all()
        super().close()

    def _accept(self, track: MessageTrack, stamp_ns: int, now_ns: int) -> None:
        description, (kind, message) = track.description, self._read(track, stamp_ns)
        if track is current(self._tracks):
            if self._waiting and type(self._waiting[0][0]) is not kind:
                self._send_all()  # while their publisher is there
            depth = HEAVY_HISTORY if heavy_kind(description.layout.type) else HISTORY
            if self.output.open(description, kind, depth):
                self._ready_ns = now_ns + MATCHING  # if latched too, for volatile subscribers
        elif self.output.takes(message):
            self._strays += 1
        elif message is not None:
            raise superseded(track)
        if message is not None:
            self._waiting.append((message, len(track.payload)))
            self._size += len(track.payload)
        while len(self._waiting) > MAX_QUEUED or self._size > MAX_BYTES:
            self._send_next()

    def _flush(self, now_ns: int) -> None:
        steady_ns = time.monotonic_ns()
        self._paced_ns = max(self._paced_ns, steady_ns - self._stride_ns)
        while self._waiting and self._paced_ns < steady_ns:
            self._paced_ns += SPACING
            self._send_next()

    def _send_next(self) -> None:
        message, size = self._waiting.popleft()
        self._size -= size
        self._send(message)

    def _send_all(self) -> None:
        while self._waiting:
            self._send_next()

    def _report(self) -> tuple[str, dict[str, Any]]:
        lost = sum(each.place.missed for each in self._tracks if isinstance(each, OrderedTrack))
        warnings = []
        for toll, count in ((self._lost, lost), (self._unordered, self._strays)):
            warnings.append(toll.warning(count))
            if news := toll.news(count):
                self._node.get_logger().warning(f'{self.output.topic}: {news}')
        values = {'delivery': 'every', 'lost': lost, 'out of order': self._strays or None}
        return '; '.join(filter(None, warnings)), values
