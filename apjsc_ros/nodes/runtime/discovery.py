"""Subscribing to a topic whose type and QoS are only known once it is published."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import load_type
from apjsc_ros.messages.flatten import AbsentError
from apjsc_ros.messages.types import type_name_of
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.twins import Twins

DEPTH = 1000  # a second of a 1 kHz topic, so that a stall loses nothing
RECHECK = 1.0  # seconds between looks at the publishers, once subscribed
# For which messages wait for a new publisher's first subscriber. Fast DDS makes up for a lost
# announcement after 3 s, and for a lost list of subscribers after 1 s.
MATCHING = 5 * SECOND
SETTLING = SECOND // 10  # and then for the other subscribers


class Consumer(Protocol):
    @property
    def depth(self) -> int:
        """How many messages may wait to be read, once it has started."""

    def start(self, type_name: str, latched: bool) -> None:
        """Get ready for a type's messages. It is ``latched`` if any publisher is."""

    def take(self, data: bytes, published_ns: int) -> bool:
        """Say whether a message was of use. AbsentError means that a later one may be."""


class Follower:
    """Keeps subscriptions that the topic's publishers can match, and passes on its bytes.

    Only a latched subscription gets what a latched publisher has stored, and no other publisher
    matches it. So a topic with both kinds has two. ``on_latched`` sees all that the first gets.

    A ``lossless`` one is reliable unless a publisher rules that out, and repeats no message.

    A message that cannot be used is counted in ``unusable``, and until one can, ``problem`` says
    why. Only if the settings cannot fit a topic that is ``essential``, or the node's only one,
    does the node end.

    Without ``takes_stored``, latched publishers count as volatile.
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
        lossless: bool = False,
        takes_stored: bool = True,
        on_latched: Callable[[bytes], None] = lambda data: None,
    ) -> None:
        self.topic = topic
        self.unusable = 0
        self._node, self._inputs, self._consumer = node, inputs, consumer
        self._given = type_name_of(load_type(type_name)) if type_name else ''
        self._type = self._publishers_problem = self._refusal = ''
        self._subscriptions: dict[bool, Subscription] = {}  # by whether each is latched
        self._reliable = self._latched = self._has_others = self._used = self._paused = False
        self._essential, self._lossless = essential, lossless
        self._on_latched, self._twins = on_latched, Twins(repeats=not lossless)
        self._takes_stored = takes_stored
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
        if self._subscriptions and wanted != self._type:
            self._unsubscribe(True, False)
            self._latched = self._has_others = False
            return STEP  # Fast DDS allows a node one type on a topic, so the old must go first
        try:
            self._match(wanted, [e.qos_profile for e in publishers if e.topic_type == wanted])
        except InputError as error:
            self._refuse(error)
        return RECHECK

    def close(self) -> None:
        self._unsubscribe(True, False)
        self._inputs.followed -= 1

    def _match(self, type_name: str, offers: list[QoSProfile]) -> None:
        subscriptions = self._subscriptions
        stores = [self._takes_stored and _is_latched(qos) for qos in offers]
        latched = any(stores) if offers else self._latched
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        # What a lossless one reads before it knows a latched publisher must not come again.
        self._has_others |= not all(stores) or (self._lossless and not offers and not latched)
        if self._paused or not subscriptions or latched != self._latched:
            self._consumer.start(type_name, latched)
            self._type, self._latched, self._paused = type_name, latched, False
        needs_volatile = self._has_others or not latched
        if not needs_volatile or reliable < self._reliable:
            self._unsubscribe(False)
        if latched and True not in subscriptions:
            self._subscribe(reliable=True, latched=True)
        if needs_volatile and False not in subscriptions:
            # Best effort matches whoever comes.
            self._reliable = reliable and (bool(offers) or self._lossless)
            self._subscribe(self._reliable, latched=False)
            if self._lossless and not reliable:
                self._node.get_logger().warning(
                    f'{self.topic} has a best-effort publisher, so DDS may lose messages uncounted'
                )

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

    def _subscribe(self, reliable: bool, latched: bool) -> None:
        kind, receive = load_type(self._type), partial(self._receive, latched)
        qos = QoSProfile(
            depth=self._consumer.depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        try:
            self._subscriptions[latched] = self._inputs.subscribe(
                kind, self.topic, qos, receive, True
            )
        except Exception as error:  # the middleware's refusals have no public type
            raise AbsentError(f'cannot subscribe: {error!s:.200}') from None
        manner = 'latched' if latched else 'reliable' if reliable else 'best effort'
        self._node.get_logger().info(f'reading {self.topic} ({self._type}, {manner})')

    def _unsubscribe(self, *kinds: bool) -> None:
        for latched in kinds:
            if subscription := self._subscriptions.pop(latched, None):
                self._inputs.unsubscribe(subscription)

    def _is_news(self, latched: bool, data: bytes, published_ns: int) -> bool:
        if False not in self._subscriptions:
            return True
        is_exact = self._inputs.fast and not self._node.sim_time  # else each has its own time
        key = published_ns if is_exact else hash(data)
        return self._twins.is_news(key, latched, time.monotonic())

    def _receive(self, latched: bool, data: bytes, published_ns: int) -> None:
        if latched:
            self._on_latched(data)
        if not self._is_news(latched, data, published_ns):
            return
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


def _is_latched(qos: QoSProfile) -> bool:
    is_reliable = qos.reliability == ReliabilityPolicy.RELIABLE
    return bool(is_reliable and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL)


def decode(kind: Any, data: bytes) -> Any:
    try:
        return deserialize_message(data, kind)
    except Exception:  # rclpy's type for it is private
        raise InputError(f'a message is not a valid {type_name_of(kind)}') from None
