"""All that goes beneath rclpy's public API. It is the same from Humble to Kilted.

rclpy's executor rebuilds its wait set and makes a task for every message, which costs several
times what the sampler does with one. ``Taker`` waits and takes with the same C calls, directly.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from rclpy.guard_condition import GuardCondition
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.service import Service
from rclpy.subscription import Subscription

LONGEST_BATCH = 1000  # messages from one subscription before the others get their turn
LONGEST_TURN = 0.002  # seconds of the same, since nothing is sent meanwhile
LONGEST_CATCH_UP = 0.02  # the same for what has gathered on purpose


def given_parameters(node: Node) -> dict[str, Any]:
    """Return the values in the node's parameter files and arguments, declared or not."""
    return {name: each.value for name, each in getattr(node, '_parameter_overrides', {}).items()}


def bytes_publisher(publisher: Publisher) -> Callable[[bytes], object]:
    """Return ``publish`` for bytes, less its guard against being destroyed by another thread."""
    publish: Callable[[bytes], object] = getattr(publisher.handle, 'publish_raw', publisher.publish)
    return publish


def defer_responses(service: Service, take: Callable[[Any, Callable[[Any], None]], None]) -> None:
    """Give ``take`` whatever the service's callback returns, and a way to respond at any time.

    An executor wants a response to every request, and holds a task for each until it has one.
    """
    send = service.send_response
    service.send_response = lambda result, header: take(result, partial(send, header=header))


def make_alarm(node: Node) -> GuardCondition:
    """Return a guard condition that no executor knows of. Triggering it ends a Taker's wait."""
    return GuardCondition(None, None, node.context)


class Taker:
    """Serves entities that no executor does. It raises if this rclpy is different.

    Attributes:
        waited_ns: For how long the last message lay there because of dozing.
        info: What the middleware says of the last message.
    """

    def __init__(
        self,
        node: Node,
        subscriptions: Sequence[Subscription],
        services: Sequence[Service],
        alarm: GuardCondition,
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation as c_api

        self.waited_ns = self._dozed_ns = 0
        self.info: dict[str, int] = {}
        self._may_doze = True
        self._take_message = c_api.Subscription.take_message
        self._take_request = c_api.Service.service_take_request
        self._subscriptions = [
            (each, each.handle) for each in sorted(subscriptions, key=lambda each: each.raw)
        ]
        self._decoded = self._awaited = sum(not each.raw for each in subscriptions)
        self._services = [(each, each.handle) for each in services]
        self._alarm = alarm.handle
        counts = len(subscriptions), 1, 0, 0, len(services), 0
        self._wait_set = c_api.WaitSet(*counts, node.context.handle)

    def wait(self, timeout_ns: int, dozing: bool = False) -> None:
        """While ``dozing``, raw subscriptions are not waited for, only taken from afterwards."""
        wait_set = self._wait_set
        self._dozed_ns = time.time_ns() if dozing and self._may_doze else 0
        self._awaited = self._decoded if self._dozed_ns else len(self._subscriptions)
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._alarm)
        for _, handle in self._subscriptions[: self._awaited]:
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
            awaited = index < self._awaited
            if awaited and not self._wait_set.is_ready('subscription', index):
                continue
            deadline = time.monotonic() + (LONGEST_TURN if awaited else LONGEST_CATCH_UP)
            for _ in range(LONGEST_BATCH):
                if (taken := self._take_message(handle, each.msg_type, each.raw)) is None:
                    break
                message, info = taken
                self.info = info
                self.waited_ns = 0 if awaited else self._time_since(info['received_timestamp'])
                yield each, message, info['source_timestamp']
                if time.monotonic() > deadline:
                    break

    def _time_since(self, received_ns: int) -> int:
        """Without the time of arrival, dozing would pass for a sensor's latency."""
        self._may_doze = bool(received_ns)
        return max(0, time.time_ns() - max(received_ns, self._dozed_ns)) if received_ns else 0
