"""One topic inside the sampler, with the carrier that its delivery calls for."""

from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.settings import Settings
from apjsc_ros.messages import load_type
from apjsc_ros.messages.delivery import Chooser, heavy_kind
from apjsc_ros.messages.markers import has_markers
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, status
from apjsc_ros.nodes.runtime.discovery import DEPTH, Follower, decode
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.sampler.every import EveryFeed
from apjsc_ros.nodes.sampler.items import ItemFeed
from apjsc_ros.nodes.sampler.latest import LatestFeed
from apjsc_ros.nodes.sampler.scene import SceneFeed
from apjsc_ros.nodes.sampler.stamps import RobotClocks, TopicClock
from apjsc_ros.nodes.settings import InputSettings

SHALLOW = 3  # messages that wait to be read where only the newest counts; each may be an image
DEEP = 5000  # where each counts; as many as Fast DDS keeps
DEEP_HEAVY = 100  # the same for images and the like, so that they take 100 MiB if they can be sent
MOST_NOTES = 10_000  # that are remembered as logged

Carrier = ItemFeed | LatestFeed | EveryFeed


class Feed:
    """Has no carrier until the publishers are known. ``name`` is the topic's on the link."""

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        sender: Sender,
        clock: SenderClock,
        clocks: RobotClocks,
        name: str,
        source: InputSettings,
        settings: Settings,
    ) -> None:
        self.settings = settings
        self.carrier: Carrier | None = None
        self._node, self._sender, self._clock, self.name = node, sender, clock, name
        self._inputs, self._clocks = inputs, clocks
        self._chooser = Chooser(name, '', False, settings)
        self._stamps: TopicClock | None = None
        self._samples, self._refusal = 0, ''
        self._noted = Lru[str, None](MOST_NOTES)
        self.follower = Follower(
            node,
            inputs,
            source.topic,
            source.type,
            self,
            lossless=settings.delivery == 'every',
            on_latched=self._reconsider,
        )

    @property
    def depth(self) -> int:
        chooser = self._chooser
        if chooser.delivery == 'every':
            return DEEP_HEAVY if heavy_kind(chooser.type_name) else DEEP
        is_replaced = chooser.delivery == 'latest' and not (
            chooser.latched or has_markers(chooser.type_name)
        )
        return SHALLOW if is_replaced or heavy_kind(chooser.type_name) else DEPTH

    def configure(self, settings: Settings) -> None:
        if isinstance(self.carrier, ItemFeed):
            self.carrier.configure(settings.settled())
        self.settings = self._chooser.given = settings

    def start(self, type_name: str, latched: bool) -> None:
        with self._node.lock:
            if type_name == self._chooser.type_name:
                self._chooser.follow(latched, is_in_use=bool(self._samples))
            else:
                self.close()
                self._stamps = TopicClock(self._clocks, load_type(type_name))
                self._chooser = Chooser(self.name, type_name, latched, self.settings)
            self._carry()

    def take(self, data: bytes, published_ns: int) -> bool:
        if (carrier := self.carrier) is None:  # till now, a latched publisher might have come
            raise InputError(self._refusal)
        if not isinstance(carrier, ItemFeed):
            carrier.stamp_lead_ns = self._stamp_lead_ns(data, published_ns)
        used = carrier.take(data, published_ns, self._clock.now_ns() - self._inputs.waited_ns)
        self._samples += used
        return used

    def end_turn(self) -> None:
        if self.carrier is not None:
            self.carrier.end_turn()

    def status(self, bytes_per_second: float) -> DiagnosticStatus:
        problem, values = self.follower.problem, {'policy': self.settings.policy}
        is_whole = isinstance(self.carrier, LatestFeed | EveryFeed)
        self._log([self._stamps.note] if self._stamps else [])
        if self.carrier is not None:
            self._log(self.carrier.notes())
            own, figures = self.carrier.report()
            # What became of a whole message still matters when its publisher has left.
            problem, values = own or problem if is_whole else problem or own, values | figures
        problem = problem or self._refusal
        if not (problem or self._samples or is_whole):
            problem = f'waiting for a usable message on {self.follower.topic}'
        counts = {'samples': self._samples, 'skipped: unusable': self.follower.unusable or None}
        counts['bytes_per_second'] = round(bytes_per_second)
        return status(self.name, WARN if problem else OK, problem or 'sampling', values | counts)

    def _carry(self) -> None:
        """Have the carrier for the delivery that is chosen now."""
        chooser, self._refusal = self._chooser, ''
        kind: type[Carrier] = ItemFeed
        if chooser.delivery == 'every':
            kind = EveryFeed
        elif chooser.delivery == 'latest':
            kind = SceneFeed if has_markers(chooser.type_name) else LatestFeed
        if self.carrier is None or type(self.carrier) is not kind:
            self.close()
            try:
                self.carrier = kind(self._sender, self._clock, self.name, chooser.settings)
            except InputError as error:
                self._refusal = str(error)
                return
        if isinstance(self.carrier, ItemFeed):
            self._clocks.estimated[self.name] = self.carrier.stamp_leads_ns
        self.carrier.start(chooser.type_name, chooser.latched)

    def close(self) -> None:
        self._clocks.estimated.pop(self.name, None)
        if self.carrier is not None:
            self.carrier.close()
            if isinstance(self.carrier, EveryFeed):
                self._log(self.carrier.notes())
            self.carrier = None

    def _reconsider(self, data: bytes) -> None:
        if (chooser := self._chooser).is_open:
            chooser.see(self._clock.now_ns(), partial(decode, load_type(chooser.type_name), data))
            self._log([chooser.note])
            if not chooser.is_open:
                self._carry()

    def _stamp_lead_ns(self, data: bytes, published_ns: int) -> int | None:
        """A latched message may be hours old, and only ``fast_take`` tells when it was new."""
        assert self._stamps is not None
        if not self._chooser.latched:
            self._stamps.see(data, self._node.ros_now_ns() - self._inputs.waited_ns)
        elif self._inputs.fast:
            self._stamps.see(data, published_ns)
        return self._stamps.lead_ns

    def _log(self, notes: list[str]) -> None:
        for note in filter(None, notes):
            if note not in self._noted:
                self._node.get_logger().warning(f'{self.follower.topic}: {note}')
            self._noted.put(note, None)
