"""The demo's node for a whole bag: starts the player, meters the link, and measures errors."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.harness.demo import Director
from apjsc_ros.harness.processes import Processes
from apjsc_ros.harness.tap import Tap
from apjsc_ros.nodes.monitor.watch import Watch
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.runtime.discovery import DEPTH, Follower
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode


class _Count:
    """Stands in for a Watch where messages are carried whole, and have no error."""

    depth = DEPTH

    def __init__(self, node: PipelineNode, inputs: Inputs, topic: str) -> None:
        self.samples = 0
        self.check = Follower(node, inputs, topic, '', self).check

    def start(self, type_name: str, latched: bool) -> None:
        pass

    def take(self, data: bytes, published_ns: int) -> bool:
        self.samples += 1
        return True


class WholeDemoNode(PipelineNode):
    """
    Attributes:
        reports: By topic, the values in the estimator's last status while it was live.
        total: The errors of all estimates, as a monitor measures them.
    """

    def __init__(
        self,
        processes: Processes,
        player: Mapping[str, object],
        seconds: float,
        streams: Mapping[str, Settings],
    ) -> None:
        super().__init__('apjsc_demo')
        self.reports: dict[str, dict[str, str]] = {}
        self.total = ErrorTally()
        self._director = Director(self, processes, player, seconds)
        inputs = self._inputs = Inputs(self, True)
        self.tap = Tap(inputs)
        self._watches = [
            _Count(self, inputs, name) if each.is_whole else Watch(self, inputs, name, '', each)
            for name, each in streams.items()
        ]
        self._discovery, self._discovery_period = Interval(), STEP
        self.create_subscription(DiagnosticArray, '/diagnostics', self._on_report, 10)

    @property
    def samples(self) -> int:
        return sum(watch.samples for watch in self._watches)

    def step(self) -> None:
        if self._discovery.passed(self._discovery_period):
            self._discovery_period = min([watch.check() for watch in self._watches])
        self._inputs.serve(STEP)
        for watch in self._watches:
            for sample, estimate, tolerance in watch.pairs() if isinstance(watch, Watch) else ():
                self.total.add(tolerance, sample.values, estimate)
        self.tap.sent_ns.clear()
        self.finished = self._director.step()

    def _on_report(self, report: DiagnosticArray) -> None:
        for status in report.status:
            node, _, topic = status.name.partition(': ')
            if node.endswith('estimator') and status.level != status.STALE:
                values = {pair.key: pair.value for pair in status.values}
                self.reports[topic.removesuffix('/estimate')] = values
