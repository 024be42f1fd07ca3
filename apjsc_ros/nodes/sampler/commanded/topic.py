"""A topic on which the robot publishes the base's commands."""

import math
import time
from collections import deque
from typing import Any

from rclpy.publisher import Publisher

from apjsc_ros.core.errors import PacketError, Refusal
from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.messages import load_type
from apjsc_ros.nodes.runtime.beacon import command_beacon
from apjsc_ros.nodes.runtime.discovery import MATCHING, SETTLING
from apjsc_ros.nodes.sampler.commanded.target import Held, Robot, Target

DEPTH = 100  # a link hands over in a burst what it has held up


class TopicTarget(Target):
    """Its publisher is volatile, so that a subscriber which comes later gets no old command."""

    def __init__(self, robot: Robot, name: str) -> None:
        super().__init__(robot, name)
        self._publisher: Publisher | None = None
        self._kind: Any = None
        self._held: deque[Held] = deque()
        self._published, self._replaces = 0, False
        self._ready_ns, self._is_matched = -math.inf, False

    def end_turn(self) -> None:
        if self._held and self._node.count_publishers(command_beacon(self.name)):
            self._held.clear()  # the base has only now been found in this graph
        self._flush()
        super().end_turn()

    def close(self) -> None:
        self._held.clear()
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        self._publisher = self._kind = None

    def _introduce(self, track: OrderedTrack) -> None:
        kind, order = load_type(track.description.layout.type), track.description.order
        self._replaces = bool(order and order.replaces)
        if kind is self._kind:
            return
        self.close()
        try:
            self._publisher = self._node.create_plain_publisher(kind, self.name, DEPTH)
        except Exception as error:  # the middleware's refusals have no public type
            text = f'cannot publish {self.name}: {error}'
            raise PacketError(text, 'refused', Refusal.UNKNOWN_TYPE) from None
        self._kind, self._is_matched = kind, False
        self._ready_ns = time.monotonic_ns() + MATCHING
        self._node.get_logger().info(f'publishing commands on {self.name} ({kind.__name__})')
        self._flush()

    def _read(self, track: OrderedTrack) -> Any:
        kind = load_type(track.description.layout.type)
        if kind is not self._kind:  # it is from an earlier start of the base
            raise PacketError('a command has another type than the publisher')
        return self._decode(kind, track.payload, self._shift_ns(track))

    def _obey(self, held: Held) -> None:
        if self._replaces:
            self._held.clear()
        self._held.append(held)
        self._flush()

    def _flush(self) -> None:
        if (publisher := self._publisher) is None:
            return
        now_ns = time.monotonic_ns()
        if now_ns < self._ready_ns and not self._is_matched and publisher.get_subscription_count():
            self._ready_ns, self._is_matched = now_ns + SETTLING, True
        while self._held and now_ns >= self._ready_ns:
            message, expiry_ns, place = self._held.popleft()
            if time.monotonic_ns() < expiry_ns:
                publisher.publish(message)
                self._published += 1
            else:
                place.missed += 1
        self.is_urgent = now_ns < self._ready_ns

    def _counts(self) -> dict[str, object]:
        return {'published': self._published}

    def _problem(self) -> str:
        is_heard = self._publisher is not None and self._publisher.get_subscription_count()
        return '' if is_heard else 'nothing here subscribes to it with a matching type and QoS'
