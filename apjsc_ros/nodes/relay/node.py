"""relay_node: an emulated link that queues, erases and delays packets, and answers each attempt."""

import sys
import threading
import time
from collections import deque
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.task import Future
from std_msgs.msg import UInt8MultiArray

from apjsc_ros.core.channel import Channel
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire import overhead
from apjsc_ros.nodes.links.ros import ACK, QOS, RX, TX, ack_request, wrap
from apjsc_ros.nodes.parameter_file import ParameterFile
from apjsc_ros.nodes.runtime.diagnostics import OK, Traffic, status
from apjsc_ros.nodes.runtime.internals import given_parameters
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.parameters import Values
from apjsc_ros.sources.round_trips import open_medium

CALL_LIFETIME = 2.0  # seconds after which an unanswered ACK call is given up


class RelayNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_relay')
        settings = self.parameters.read(ChannelSettings, instead=self._bottleneck())
        self._channel = Channel(open_medium(settings, self.get_logger().warning))
        self._traffic = Traffic()
        self._reported = 0, 0
        self._calls: deque[tuple[float, Future]] = deque()
        self._expired = 0
        self._scheduled = threading.Condition(self.lock)
        self._publisher = self.create_publisher(UInt8MultiArray, RX, QOS)
        self._client = self.create_client(SetParametersAtomically, ACK)
        self.create_subscription(UInt8MultiArray, TX, self._on_packet, QOS)
        self.parameters.on_change(self._reconfigure)

    def _bottleneck(self) -> Values:
        """rcl merges a ``rate`` for all nodes with the relay's own, so read the arguments anew."""
        given, own = given_parameters(self), {}
        entries = [entry for entry in ChannelSettings.options() if entry.alias]
        if any(entry.name in given or entry.alias in given for entry in entries):
            file = ParameterFile.from_arguments(sys.argv)
            own = file.values_for(self.get_fully_qualified_name(), relay=True)
        if 'rate' in given and 'link_rate' not in own:
            self.get_logger().info(
                f'rate: {given["rate"]} is for all nodes, so it is left to the estimator; '
                'write link_rate for a bottleneck'
            )
        return {entry.name: entry.parse(own.get(entry.alias, entry.default)) for entry in entries}

    def _reconfigure(self, values: Values) -> None:
        settings = self.parameters.build(ChannelSettings, values=values)
        self._channel.medium.configure(settings, time.monotonic_ns())
        self._scheduled.notify()

    def _on_packet(self, message: UInt8MultiArray) -> None:
        with self.link_input():
            self._channel.send(bytes(message.data), time.monotonic_ns())
            self._traffic.add(len(message.data) + overhead.DDS)
            self._deliver()
            if self._channel.next_event_ns is not None:
                self._scheduled.notify()

    def step(self) -> None:
        with self._scheduled:
            due_ns = self._channel.next_event_ns
            wait = STEP if due_ns is None else (due_ns - time.monotonic_ns()) / SECOND
            self._scheduled.wait(min(STEP, wait))
            self._deliver()

    def _deliver(self) -> None:
        packets, acks = self._channel.advance(time.monotonic_ns())
        for packet in packets:
            self._publisher.publish(wrap(packet, acknowledged=True))
        now, calls = time.monotonic(), self._calls
        if acks and self._client.service_is_ready():
            calls.extend((now, self._client.call_async(ack_request(ack))) for ack in acks)
        while calls and (calls[0][1].done() or now - calls[0][0] > CALL_LIFETIME):
            _, future = calls.popleft()
            if not future.done():
                self._client.remove_pending_request(future)
                self._expired += 1

    def statuses(self) -> Iterator[DiagnosticStatus]:
        (packets, erased), channel = self._reported, self._channel
        self._reported = self._traffic.packets, channel.erased
        recent = self._traffic.packets - packets
        values = {
            **self._traffic.report(),
            'loss': (channel.erased - erased) / recent if recent else None,
            'erased': channel.erased,
            'queued_bytes': round(channel.medium.bottlenecks[0].held(time.monotonic_ns())),
            'overflowed': channel.medium.overflowed,
            'pending_calls': len(self._calls),
            'expired_calls': self._expired,
            **self.drops,
        }
        yield status('link', OK, 'relaying', values)
