"""Subscribing to a topic whose type and QoS are only known once it is published."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from apjsc_ros.core.errors import InputError
from apjsc_ros.messages import Flattener, load_type
from apjsc_ros.messages.cdr import RawFlattener, Reading
from apjsc_ros.messages.types import type_name_of
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode

DEPTH = 1000  # a second of a 1 kHz topic, so that a stall loses nothing
RECHECK = 1.0  # seconds between looks at the publishers, once subscribed


class Follower:
    """Keeps a subscription that every publisher of the topic can match, and reads its messages.

    ``take`` gets each message's fields and the time at which it was published. If the first
    message cannot be used, the settings do not fit the topic, and the InputError ends the node.
    A later one is skipped and counted in ``unusable``.
    """

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        topic: str,
        type_name: str,
        fields: Sequence[str],
        take: Callable[[Reading, int], None],
    ) -> None:
        self.topic = topic
        self.problem = ''
        self.unusable = 0
        self.flattener = Flattener('')
        self._node, self._inputs, self._fields, self._take = node, inputs, fields, take
        self._given = type_name_of(load_type(type_name)) if type_name else ''
        self._type = ''
        self._subscription: Subscription | None = None
        self._reliable = self._latched = self._used = False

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
        if wanted != self._type or reliable < self._reliable or latched < self._latched:
            reliable = reliable and bool(offers)  # best effort matches whoever comes
            self._subscribe(wanted, reliable, reliable and latched)
        return RECHECK

    def _note(self, types: list[str], wanted: str) -> None:
        problem = ''
        if not types:
            problem = f'waiting for a publisher of {self.topic}'
        elif types != [wanted]:
            problem = f'{self.topic} is published as {" and ".join(types)}; reading only {wanted}'
        if problem and problem != self.problem:
            self._node.get_logger().info(problem)
        self.problem = problem

    def _subscribe(self, type_name: str, reliable: bool, latched: bool) -> None:
        kind = load_type(type_name)
        if self._subscription is not None:
            self._inputs.unsubscribe(self._subscription)
        self._type, self._reliable, self._latched = type_name, reliable, latched
        self.flattener = Flattener(type_name, self._fields)
        reader = RawFlattener(self.flattener, partial(_decode, kind))
        qos = QoSProfile(
            depth=DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        receive = partial(self._receive, reader)
        self._subscription = self._inputs.subscribe(kind, self.topic, qos, receive, raw=True)
        manner = 'reliable' if reliable else 'best effort'
        self._node.get_logger().info(f'reading {self.topic} ({type_name}, {manner})')

    def _receive(self, reader: RawFlattener, data: bytes, published_ns: int) -> None:
        try:
            self._take(reader.flatten(data), published_ns)
            self._used = True
        except InputError as error:
            if not self._used:
                raise InputError(f'{self.topic}: {error}') from None
            self.unusable += 1
            self._node.complain(self.topic, f'skipping a message on {self.topic}: {error}')


def _decode(kind: Any, data: bytes) -> Any:
    try:
        return deserialize_message(data, kind)
    except Exception:  # rclpy's type for it is private
        raise InputError(f'a message is not a valid {type_name_of(kind)}') from None
