"""All that goes beneath rclpy's public API. It is the same from Humble to Kilted.

rclpy's executor rebuilds its wait set and makes a task for every message, which costs several
times what the sampler does with one. ``Taker`` waits and takes with the same C calls, directly.
"""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.service import Service
from rclpy.subscription import Subscription

LONGEST_BATCH = 1000  # messages from one subscription before the others get their turn
LONGEST_TURN = 0.002  # seconds of the same, since nothing is sent meanwhile


def given_parameters(node: Node) -> dict[str, Any]:
    """Return the values in the node's parameter files and arguments, declared or not."""
    return {name: each.value for name, each in getattr(node, '_parameter_overrides', {}).items()}


class Taker:
    """Serves entities that no executor does. It raises if this rclpy is different."""

    def __init__(
        self, node: Node, subscriptions: Sequence[Subscription], services: Sequence[Service]
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation as c_api

        self._take_message = c_api.Subscription.take_message
        self._take_request = c_api.Service.service_take_request
        self._subscriptions = [(each, each.handle) for each in subscriptions]
        self._services = [(each, each.handle) for each in services]
        counts = len(subscriptions), 0, 0, 0, len(services), 0
        self._wait_set = c_api.WaitSet(*counts, node.context.handle)

    def wait(self, timeout_ns: int) -> None:
        wait_set = self._wait_set
        wait_set.clear_entities()
        for _, handle in self._subscriptions:
            wait_set.add_subscription(handle)
        for _, handle in self._services:
            wait_set.add_service(handle)
        wait_set.wait(timeout_ns)

    def answer(self) -> None:
        """Run the services' callbacks on the waiting requests."""
        for index, (service, handle) in enumerate(self._services):
            for _ in range(LONGEST_BATCH if self._wait_set.is_ready('service', index) else 0):
                request, header = self._take_request(handle, service.srv_type.Request)
                if header is None:
                    break
                response = service.callback(request, service.srv_type.Response())
                service.send_response(response, header)

    def take(self) -> Iterator[tuple[Subscription, Any, int]]:
        """Yield each waiting message, with when it was published if the middleware says."""
        for index, (each, handle) in enumerate(self._subscriptions):
            if not self._wait_set.is_ready('subscription', index):
                continue
            deadline = time.monotonic() + LONGEST_TURN
            for _ in range(LONGEST_BATCH):
                if (taken := self._take_message(handle, each.msg_type, each.raw)) is None:
                    break
                yield each, taken[0], taken[1]['source_timestamp']
                if time.monotonic() > deadline:
                    break
