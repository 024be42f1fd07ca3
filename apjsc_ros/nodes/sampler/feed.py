"""One topic inside the sampler, carried as estimates or as its latest message."""

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.sending.sender import Sender
from apjsc_ros.core.settings import Settings
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, status
from apjsc_ros.nodes.runtime.discovery import Follower
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.sampler.items import ItemFeed
from apjsc_ros.nodes.sampler.latest import LatestFeed
from apjsc_ros.nodes.settings import InputSettings


class Feed:
    """Chooses the delivery once the publishers are known. ``name`` is the topic's on the link."""

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        sender: Sender,
        clock: SenderClock,
        name: str,
        source: InputSettings,
        settings: Settings,
    ) -> None:
        self.settings = settings
        self.carrier: ItemFeed | LatestFeed | None = None
        self._node, self._sender, self._clock, self._name = node, sender, clock, name
        self._samples = 0
        self._noted: set[str] = set()
        self.follower = Follower(node, inputs, source.topic, source.type, self)

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        if isinstance(self.carrier, ItemFeed):
            self.carrier.configure(settings)

    def start(self, type_name: str, latched: bool) -> None:
        latest = self.settings.delivery == 'latest' or (latched and not self.settings.delivery)
        kind = LatestFeed if latest else ItemFeed
        with self._node.lock:
            if not isinstance(self.carrier, kind):
                if self.carrier is not None:
                    self.carrier.close()
                self.carrier = kind(self._sender, self._clock, self._name, self.settings)
            self.carrier.start(type_name, latched)

    def take(self, data: bytes, published_ns: int) -> bool:
        assert self.carrier is not None
        used = self.carrier.take(data, published_ns)
        self._samples += used
        return used

    def status(self) -> DiagnosticStatus:
        problem, values = self.follower.problem, {'policy': self.settings.policy}
        if self.carrier is not None:
            self._log(self.carrier.notes())
            own, figures = self.carrier.report()
            problem, values = problem or own, values | figures
        if not (problem or self._samples or isinstance(self.carrier, LatestFeed)):
            problem = f'waiting for a usable message on {self.follower.topic}'
        counts = {'samples': self._samples, 'skipped: unusable': self.follower.unusable or None}
        return status(self._name, WARN if problem else OK, problem or 'sampling', values | counts)

    def _log(self, notes: list[str]) -> None:
        for note in notes:
            if note not in self._noted:
                self._noted.add(note)
                self._node.get_logger().warning(f'{self.follower.topic}: {note}')
