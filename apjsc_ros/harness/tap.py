"""What a demo sees of the link, on the two sides of the relay."""

import time

from std_msgs.msg import UInt8MultiArray

from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.wire.packets import ARRIVED, read_frame
from apjsc_ros.nodes.links.ros import QOS, RX, TX
from apjsc_ros.nodes.runtime.diagnostics import Traffic
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.offline.plan.meter import Meter


class Tap:
    """The relay's answers are not seen here, so those that an estimator would give are counted.

    Attributes:
        sent_ns: When packets were published. Whoever reads it empties it.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.meter, self.sent, self.delivered = Meter(), Traffic(), Traffic()
        self.sent_ns: list[int] = []
        self._inbox = Inbox()
        self._first_ns: int | None = None
        inputs.subscribe(UInt8MultiArray, TX, QOS, self._on_sent)
        inputs.subscribe(UInt8MultiArray, RX, QOS, self._on_delivered)

    def _since_first(self) -> int:
        self._first_ns = self._first_ns or time.monotonic_ns()
        return time.monotonic_ns() - self._first_ns

    def _on_sent(self, message: UInt8MultiArray, published_ns: int) -> None:
        self.sent.add(len(message.data))
        self.sent_ns.append(published_ns)
        self.meter.on_send(bytes(message.data), self._since_first())

    def _on_delivered(self, message: UInt8MultiArray, published_ns: int) -> None:
        self.delivered.add(len(message.data))
        frame = self._inbox.open(read_frame(bytes(message.data)), now_ns := self._since_first())
        if frame and self._inbox.calls_for_answer(frame):
            self.meter.on_feedback(self._inbox.feedback(ARRIVED, frame, now_ns), now_ns)
