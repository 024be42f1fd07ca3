"""The demo's node for a whole bag: it starts the player, and meters the link."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import UInt8MultiArray

from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.wire.packets import ARRIVED, read_frame
from apjsc_ros.harness.demo import Director
from apjsc_ros.harness.processes import Processes
from apjsc_ros.nodes.links.ros import QOS, RX, TX
from apjsc_ros.nodes.runtime.diagnostics import Traffic
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.offline.plan.meter import Meter


class WholeDemoNode(PipelineNode):
    """The relay's answers are not seen here, so those that an estimator would give are counted.

    Attributes:
        reports: By topic, the values in the estimator's last status while it was live.
    """

    def __init__(self, processes: Processes, player: Mapping[str, object], seconds: float) -> None:
        super().__init__('apjsc_demo')
        self.meter, self.sent, self.delivered = Meter(), Traffic(), Traffic()
        self.reports: dict[str, dict[str, str]] = {}
        self._director = Director(self, processes, player, seconds)
        self._inputs, self._inbox = Inputs(self, True), Inbox()
        self._first_ns: int | None = None
        self._inputs.subscribe(UInt8MultiArray, TX, QOS, self._on_sent)
        self._inputs.subscribe(UInt8MultiArray, RX, QOS, self._on_delivered)
        self.create_subscription(DiagnosticArray, '/diagnostics', self._on_report, 10)

    def step(self) -> None:
        self._inputs.serve(STEP)
        self.finished = self._director.step()

    def _since_first(self) -> int:
        self._first_ns = self._first_ns or time.monotonic_ns()
        return time.monotonic_ns() - self._first_ns

    def _on_sent(self, message: UInt8MultiArray, published_ns: int) -> None:
        self.sent.add(len(message.data))
        self.meter.on_send(bytes(message.data), self._since_first())

    def _on_delivered(self, message: UInt8MultiArray, published_ns: int) -> None:
        self.delivered.add(len(message.data))
        frame = self._inbox.open(read_frame(bytes(message.data)), now_ns := self._since_first())
        if frame and self._inbox.calls_for_answer(frame):
            self.meter.on_feedback(self._inbox.feedback(ARRIVED, frame, now_ns), now_ns)

    def _on_report(self, report: DiagnosticArray) -> None:
        for status in report.status:
            node, _, topic = status.name.partition(': ')
            if node.endswith('estimator') and status.level != status.STALE:
                values = {pair.key: pair.value for pair in status.values}
                self.reports[topic.removesuffix('/estimate')] = values
