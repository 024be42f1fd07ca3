"""One topic inside the sampler, carried as estimates or as its latest message."""

from contextlib import suppress

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import load_type
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, status
from apjsc_ros.nodes.runtime.discovery import Follower, decode
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.sampler.items import ItemFeed
from apjsc_ros.nodes.sampler.latest import LatestFeed
from apjsc_ros.nodes.settings import InputSettings

STEADY = 10  # messages, over a second or more
LONGEST_GAP = SECOND // 2


class Pace:
    """Tells a topic that is published at a rate from one that is published on change."""

    def __init__(self) -> None:
        self._count = self._first_ns = self._last_ns = 0

    def is_steady(self, now_ns: int) -> bool:
        if not self._count or now_ns - self._last_ns > LONGEST_GAP:
            self._count, self._first_ns = 0, now_ns
        self._count, self._last_ns = self._count + 1, now_ns
        return self._count >= STEADY and now_ns - self._first_ns >= SECOND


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
        self._inputs = inputs
        self._samples, self._type_name = 0, ''
        self._pace: Pace | None = None  # while ``latest`` is only a guess
        self._streaming = ''  # the type for which that guess was wrong
        self._noted: set[str] = set()
        self.follower = Follower(node, inputs, source.topic, source.type, self)

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        if isinstance(self.carrier, ItemFeed):
            self.carrier.configure(settings)

    def start(self, type_name: str, latched: bool) -> None:
        delivery = self.settings.delivery
        guessed = latched and not delivery and type_name != self._streaming
        kind = LatestFeed if guessed or delivery == 'latest' else ItemFeed
        self._type_name, self._pace = type_name, Pace() if guessed else None
        with self._node.lock:
            if not isinstance(self.carrier, kind):
                if self.carrier is not None:
                    self.carrier.close()
                self.carrier = kind(self._sender, self._clock, self._name, self.settings)
            self.carrier.start(type_name, latched)

    def take(self, data: bytes, published_ns: int) -> bool:
        assert self.carrier is not None
        if self._pace is not None and self._pace.is_steady(self._clock.now_ns()):
            self._reconsider(data)
        arrival_ns = self._clock.now_ns() - self._inputs.waited_ns
        used = self.carrier.take(data, published_ns, arrival_ns)
        self._samples += used
        return used

    def end_turn(self) -> None:
        if isinstance(self.carrier, ItemFeed):
            self.carrier.end_turn()

    def _reconsider(self, data: bytes) -> None:
        """ros2_control latches its joints and its odometry, which are streams all the same."""
        self._pace, name = None, self._type_name
        with suppress(InputError):
            readings = TopicReader(name, self.settings).read(decode(load_type(name), data))
            if any(each[2] for _, each in readings) and not self._name.endswith('/tf_static'):
                self._streaming = name
                self._log(['it is latched, but keeps coming, so it is estimated; delivery chooses'])
                self.start(name, True)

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
