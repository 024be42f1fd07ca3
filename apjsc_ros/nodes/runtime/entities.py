"""Destroying a node's entities while another thread spins it."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks


class TwoThreadNode(Node):
    """Leaves it to the executor's thread to destroy whatever the executor waits on.

    rclpy's executor dies of InvalidHandle if an entity goes while it builds its wait set. So a
    subscription or a timer may still call back once or twice after it was destroyed here.
    """

    def __init__(self, name: str) -> None:
        self._closing = False
        self._retired: deque[Callable[[], object]] = deque()
        super().__init__(name)
        self._retiring = self.create_guard_condition(self._destroy_retired)

    def create_plain_publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        """Return a publisher with no event handlers, which the executor need not wait on."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=events)

    def destroy_publisher(self, publisher: Any) -> bool:
        """A plain one goes at once, so that its topic can be published with another type."""
        if not publisher.event_handlers:
            return bool(super().destroy_publisher(publisher))
        return self._retire(super().destroy_publisher, publisher)

    def destroy_subscription(self, subscription: Any) -> bool:
        return self._retire(super().destroy_subscription, subscription)

    def destroy_service(self, service: Any) -> bool:
        return self._retire(super().destroy_service, service)

    def destroy_client(self, client: Any) -> bool:
        return self._retire(super().destroy_client, client)

    def destroy_timer(self, timer: Any) -> bool:
        return self._retire(super().destroy_timer, timer)

    def destroy_node(self) -> None:
        """Call it once the executor has stopped."""
        self._closing = True
        super().destroy_node()

    def _retire(self, destroy: Callable[[Any], object], entity: Any) -> bool:
        if self._closing:
            return bool(destroy(entity))
        self._retired.append(partial(destroy, entity))
        self._retiring.trigger()
        return True

    def _destroy_retired(self) -> None:
        while self._retired:
            self._retired.popleft()()
