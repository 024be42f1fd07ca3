"""Subscribing to a topic whose type and QoS are only known once it is published."""

from typing import Any, Protocol

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from apjsc_ros.core.errors import InputError
from apjsc_ros.messages import load_type
from apjsc_ros.messages.flatten import AbsentError
from apjsc_ros.messages.types import type_name_of
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode

DEPTH = 1000  # a second of a 1 kHz topic, so that a stall loses nothing
RECHECK = 1.0  # seconds between looks at the publishers, once subscribed


class Consumer(Protocol):
    def start(self, type_name: str, latched: bool) -> None:
        """Get ready for the messages of a new subscription."""

    def take(self, data: bytes, published_ns: int) -> bool:
        """Say whether a message was of use. AbsentError means that a later one may be."""


class Follower:
    """Keeps a subscription that every publisher of the topic can match, and passes on its bytes.

    A message that cannot be used is counted in ``unusable``, and until one can, ``problem`` says
    why. Only if the settings cannot fit a topic that is ``essential``, or the node's only one,
    does the node end.
    """

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        topic: str,
        type_name: str,
        consumer: Consumer,
        *,
        essential: bool = False,
    ) -> None:
        self.topic = topic
        self.unusable = 0
        self._node, self._inputs, self._consumer = node, inputs, consumer
        self._given = type_name_of(load_type(type_name)) if type_name else ''
        self._type = self._publishers_problem = self._refusal = ''
        self._subscription: Subscription | None = None
        self._reliable = self._latched = self._used = self._paused = False
        self._essential = essential
        inputs.followed += 1

    @property
    def problem(self) -> str:
        return self._refusal or self._publishers_problem

    def check(self) -> float:
        """Subscribe anew if the publishers call for it. Return the seconds until the next look."""
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        types = sorted({publisher.topic_type for publisher in publishers})
        wanted = self._given or (self._type if self._type in types or not types else types[0])
        self._note(types, wanted)
        if not wanted:
            return STEP
        offers = [each.qos_profile for each in publishers if each.topic_type == wanted]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
        if self._subscription is not None:
            fits = reliable >= self._reliable and latched >= self._latched
            # A subscription made before any publisher would miss what a latched one has stored.
            misses = not self._used and bool(offers) and reliable and latched and not self._latched
            if wanted == self._type and fits and not misses:
                if self._paused:
                    self._start()
                return RECHECK
            self._inputs.unsubscribe(self._subscription)
            self._subscription = None
            if wanted != self._type:
                return STEP  # Fast DDS allows a node one type on a topic, so the old must go first
        reliable = reliable and bool(offers)  # best effort matches whoever comes
        try:
            self._subscribe(wanted, reliable, reliable and latched)
        except InputError as error:
            self._refuse(error)
        return RECHECK

    def _note(self, types: list[str], wanted: str) -> None:
        problem = hint = ''
        if not types:
            problem = f'waiting for a publisher of {self.topic}'
            hint = '' if wanted else '; a discovery server hides it unless type is set'
        elif types != [wanted]:
            problem = f'{self.topic} is published as {" and ".join(types)}; reading only {wanted}'
        if problem and problem != self._publishers_problem:
            self._node.get_logger().info(problem + hint)
        self._publishers_problem = problem

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> None:
        kind = load_type(type_name)
        qos = QoSProfile(
            depth=DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        try:
            self._subscription = self._inputs.subscribe(kind, self.topic, qos, self._receive, True)
        except Exception as error:  # the middleware's refusals have no public type
            raise AbsentError(f'cannot subscribe: {error!s:.200}') from None
        self._type, self._reliable, self._latched = type_name, reliable, latched
        self._start()
        manner = 'reliable' if reliable else 'best effort'
        self._node.get_logger().info(f'reading {self.topic} ({type_name}, {manner})')

    def _start(self) -> None:
        self._paused = False
        self._consumer.start(self._type, self._latched)

    def _receive(self, data: bytes, published_ns: int) -> None:
        if self._paused:
            self.unusable += 1
            return
        try:
            if self._consumer.take(data, published_ns):
                self._used, self._refusal = True, ''
        except AbsentError as error:
            if not self._used:
                self._refuse(error)
        except InputError as error:
            self.unusable += 1
            if self._used:
                self._node.complain(self.topic, f'skipping a message on {self.topic}: {error}')
            else:
                self._paused = True  # refusing is costly, so the next try waits for ``check``
                self._refuse(error)

    def _refuse(self, error: InputError) -> None:
        refusal, alone = f'{self.topic}: {error}', self._essential or self._inputs.followed == 1
        if alone and not self._used and not isinstance(error, AbsentError):
            raise InputError(refusal) from None
        if refusal != self._refusal:
            self._node.complain(self.topic, f'waiting for a usable message on {refusal}')
        self._refusal = refusal


def decode(kind: Any, data: bytes) -> Any:
    try:
        return deserialize_message(data, kind)
    except Exception:  # rclpy's type for it is private
        raise InputError(f'a message is not a valid {type_name_of(kind)}') from None
