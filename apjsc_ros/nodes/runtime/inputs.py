"""Subscriptions and services that the main thread serves, past the executor if it can."""

import contextlib
import queue
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile
from rclpy.service import Service
from rclpy.subscription import Subscription
from std_msgs.msg import Empty

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.runtime.internals import LONGEST_BATCH, LONGEST_TURN, Taker, make_alarm
from apjsc_ros.nodes.runtime.node import PipelineNode

Callback = Callable[[Any, int], None]  # a message, and the ROS time at which it was published


class _Unserved(ReentrantCallbackGroup):
    """An executor leaves the entities of this group out of its wait set."""

    def can_execute(self, entity: object) -> bool:
        return False


class Inputs:
    """Use it from one thread, but for ``wake``. Messages are passed on there, locked."""

    def __init__(self, node: PipelineNode, fast: bool) -> None:
        self.followed = 0  # how many topics have a Follower
        self._node = node
        self._group: _Unserved | None = _Unserved()
        self._services: list[Service] = []
        self._callbacks: dict[object, Callback] = {}
        self._tokens: dict[Subscription, object] = {}
        self._taker: Taker | None = None
        self._queue: queue.Queue[tuple[object, Any, int]] = queue.Queue(10 * LONGEST_BATCH)
        self.fast = fast and self._can_take()
        if not self.fast:
            self._group = None

    @property
    def waited_ns(self) -> int:
        """In a callback: how long ago the message arrived, if it was left there by dozing."""
        return self._taker.waited_ns if self._taker else 0

    @property
    def times_ns(self) -> tuple[int, int]:
        """In a callback: the system times of the message's publishing and arrival, or zeros."""
        info = self._taker.info if self._taker else {}
        return info.get('source_timestamp', 0), info.get('received_timestamp', 0)

    def subscribe(
        self, kind: Any, topic: str, qos: QoSProfile, callback: Callback, raw: bool = False
    ) -> Subscription:
        token = object()  # a message may come before ``create_subscription`` returns

        def enqueue(message: Any) -> None:
            with contextlib.suppress(queue.Full):
                self._queue.put_nowait((token, message, self._node.ros_now_ns()))

        subscription = self._node.create_subscription(
            kind, topic, enqueue, qos, callback_group=self._group, raw=raw
        )
        self._tokens[subscription], self._callbacks[token], self._taker = token, callback, None
        return subscription

    def offer(self, kind: Any, name: str, callback: Callable[[Any, Any], Any]) -> None:
        """Offer a service. Its callback may run on either thread, so it takes the lock itself."""
        service = self._node.create_service(kind, name, callback, callback_group=self._group)
        self._services.append(service)
        self._taker = None

    def unsubscribe(self, subscription: Subscription) -> None:
        """Its callback is not called again, even for messages that have already come."""
        self._taker = None
        del self._callbacks[self._tokens.pop(subscription)]
        self._node.destroy_subscription(subscription)

    def wake(self) -> None:
        """From any thread: end the present wait of ``serve``, or else the next."""
        if self.fast:
            self._alarm.trigger()
        else:
            with contextlib.suppress(queue.Full):
                self._queue.put_nowait((None, None, 0))

    def serve(self, timeout: float, dozing: bool = False) -> None:
        """Wait up to ``timeout`` seconds for a message, then pass on a turn's worth.

        While ``dozing``, those of raw subscriptions need not end the wait.
        """
        if self.fast:
            self._serve_directly(timeout, dozing)
        else:
            self._serve_queue(timeout)

    def _serve_directly(self, timeout: float, dozing: bool) -> None:
        node = self._node
        if self._taker is None:
            self._taker = Taker(node, list(self._tokens), self._services, self._alarm)
        self._taker.wait(int(timeout * SECOND), dozing)
        with node.lock:
            self._taker.answer()
            for subscription, message, published_ns in self._taker.take():
                if not published_ns or node.sim_time:
                    published_ns = node.ros_time_of(published_ns)
                self._callbacks[self._tokens[subscription]](message, published_ns)

    def _serve_queue(self, timeout: float) -> None:
        deadline = 0.0
        with contextlib.suppress(queue.Empty):
            for count in range(LONGEST_BATCH):
                token, message, arrival_ns = self._queue.get(not count, timeout)
                if callback := self._callbacks.get(token):
                    with self._node.lock:
                        callback(message, arrival_ns)
                deadline = deadline if count else time.monotonic() + LONGEST_TURN
                if time.monotonic() > deadline:
                    break

    def _can_take(self) -> bool:
        """Try on a hidden topic. It stays, as removing it amid discovery can hang Fast DDS."""
        probe = self._node.create_subscription(
            Empty, '~/_probe', lambda message: None, 1, callback_group=self._group
        )
        try:
            self._alarm = make_alarm(self._node)
            taker = Taker(self._node, [probe], [], self._alarm)
            taker.wait(0)
            list(taker.take())
        except Exception as error:  # whatever has changed in rclpy, the executor still works
            self._node.get_logger().warning(f'using the executor, at more CPU: {error!r}')
            return False
        return True
