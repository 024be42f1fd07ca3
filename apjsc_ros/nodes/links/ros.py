"""The link as ROS topics and a service, in standard types so that any bridge carries it."""

import array
import math
import struct
import time
import zlib
from fnmatch import fnmatchcase
from typing import Any

from rcl_interfaces.msg import Parameter, ParameterType, ParameterValue
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from std_msgs.msg import MultiArrayDimension, UInt8MultiArray

from apjsc_ros.core.ends.fleet import MAX_ROBOTS
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.feedback import notes_alone
from apjsc_ros.nodes.links.base import Acknowledge, Downlink, Receive, Uplink
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.settings import EstimatorSettings, SamplerSettings

TX, RX, ACK, FEEDBACK = 'apjsc/tx', 'apjsc/rx', 'apjsc/ack', 'apjsc/feedback'
QOS = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
ACKNOWLEDGED = 'acknowledged'  # the relay's label on packets that need no other answer
RELAY_GRACE = 2.0  # seconds that a relay has to appear before the estimator goes direct
HINT_DELAY = 5.0  # seconds without a packet after which the log says what may hide a sampler

_BARE_ARRAY = struct.Struct('<xB10xI')  # little-endian CDR up to the data, with an empty layout


def wrap(data: bytes, *, acknowledged: bool = False) -> UInt8MultiArray:
    message = UInt8MultiArray(data=array.array('B', data))
    if acknowledged:
        size = len(data)
        message.layout.dim = [MultiArrayDimension(label=ACKNOWLEDGED, size=size, stride=size)]
    return message


def ack_request(feedback: bytes) -> Any:
    octets = [bytes([byte]) for byte in feedback]
    value = ParameterValue(type=ParameterType.PARAMETER_BYTE_ARRAY, byte_array_value=octets)
    return SetParametersAtomically.Request(parameters=[Parameter(name='feedback', value=value)])


class RosUplink(Uplink):
    """The sampler's end. Feedback comes by service from a relay, or by topic from an estimator."""

    overhead = answer_overhead = overhead.DDS
    shares_graph = True

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        settings: SamplerSettings,
        acknowledge: Acknowledge,
    ) -> None:
        self._node, self._inputs, self._acknowledge = node, inputs, acknowledge
        self._publisher = node.create_publisher(UInt8MultiArray, TX, QOS)

    @property
    def trusted(self) -> bool:
        """Whoever can publish on its topics could as well publish on the robot's own."""
        return True

    def start(self) -> None:
        self._inputs.offer(SetParametersAtomically, ACK, self._on_ack)
        self._inputs.subscribe(UInt8MultiArray, FEEDBACK, QOS, self._on_feedback)

    def send(self, packet: bytes) -> None:
        self._publisher.publish(_BARE_ARRAY.pack(1, len(packet)) + packet)

    def _on_ack(self, request: Any, response: Any) -> Any:
        for parameter in request.parameters:
            with self._node.link_input():
                self._acknowledge(b''.join(parameter.value.byte_array_value))
                response.result.successful = True
        if not self._inputs.fast:  # then this is the executor's thread
            self._inputs.wake()
        return response

    def _on_feedback(self, message: UInt8MultiArray, published_ns: int) -> None:
        with self._node.link_input():
            self._acknowledge(bytes(message.data))


class RosDownlink(Downlink):
    """The estimator's end, for its own namespace or for every robot that ``robots`` matches."""

    overhead = answer_overhead = overhead.DDS

    def __init__(self, node: PipelineNode, settings: EstimatorSettings, receive: Receive) -> None:
        self._node, self._settings, self._receive = node, settings, receive
        self._inputs = Inputs(node, settings.fast_take)
        self._discovery = Interval()
        self._ports: dict[str, _Port] = {}
        if not settings.robots:
            self._ports[''] = _Port(node, self._inputs, '', settings.direct, receive)
        self._hint_due = time.monotonic() + HINT_DELAY

    def step(self, timeout: float) -> None:
        if self._discovery.passed(1.0 if self._settings.robots else 0.5):
            if self._settings.robots:
                self._find_robots()
            for port in self._ports.values():
                port.check()
            self._advise()
        self._inputs.serve(timeout)

    def _advise(self) -> None:
        logger, ports = self._node.get_logger(), self._ports.values()
        problem = next(filter(None, (port.crossing() for port in ports)), '')
        if problem and problem != self.problem:
            logger.warning(problem)
        self.problem = problem
        if time.monotonic() > self._hint_due:
            self._hint_due = math.inf
            if not any(port.heard for port in ports):
                cure = 'ROS_SUPER_CLIENT=TRUE' if self._settings.robots else 'direct:=true'
                logger.info(
                    f'no packet yet; under a discovery server, set {cure} here '
                    'and type on the sampler'
                )

    def _find_robots(self) -> None:
        node, settings = self._node, self._settings
        found = set()
        for topic, _ in node.get_topic_names_and_types():
            namespace, _, name = topic.rpartition('/apjsc/')
            if (
                namespace
                and name in ('tx', 'rx')
                and any(fnmatchcase(namespace, '/' + glob.strip('/')) for glob in settings.robots)
                and zlib.crc32(namespace.encode()) % settings.shard_count == settings.shard_index
                and node.count_publishers(topic)
            ):
                found.add(namespace)
        for namespace in self._ports.keys() - found:
            self._ports.pop(namespace).close()
        for namespace in sorted(found - self._ports.keys())[: MAX_ROBOTS - len(self._ports)]:
            try:
                port = _Port(node, self._inputs, namespace, settings.direct, self._receive)
            except Exception as error:  # the middleware's refusals have no public type
                cause = str(error).partition('\n')[0]
                node.complain('robot', f'cannot serve {namespace:.80}: {cause:.200}')
            else:
                self._ports[namespace] = port


class _Port:
    """The link's topics in one robot's namespace, or in the node's own if that is ''."""

    def __init__(
        self, node: PipelineNode, inputs: Inputs, namespace: str, direct: str, receive: Receive
    ) -> None:
        self._node, self._inputs, self._namespace, self._receive = node, inputs, namespace, receive
        prefix = namespace + '/' if namespace else ''
        self._tx, self._rx = prefix + TX, prefix + RX
        self._feedback = node.create_plain_publisher(UInt8MultiArray, prefix + FEEDBACK, QOS)
        self.heard = self._closed = False
        self._deciding = direct == 'auto'
        self._alone_since: float | None = None
        self._subscriptions: list[Subscription] = []
        try:
            self._listen(self._tx if direct == 'true' else self._rx)
        except Exception:
            self.close()
            raise

    def check(self) -> None:
        """Go direct if a sampler is there with no relay. Once a relay is seen, never do."""
        if not self._deciding:
            return
        node, direct = self._node, len(self._subscriptions) > 1
        if node.count_publishers(node.resolve_topic_name(self._rx)):
            self._deciding = False
            if direct:
                self._inputs.unsubscribe(self._subscriptions.pop())
                node.get_logger().info(f'{self._rx} has appeared: no longer reading {self._tx}')
        elif not direct and node.count_publishers(node.resolve_topic_name(self._tx)):
            self._alone_since = self._alone_since or time.monotonic()
            if time.monotonic() - self._alone_since >= RELAY_GRACE:
                self._listen(self._tx)
                node.get_logger().info(f'nothing publishes {self._rx}: reading {self._tx} directly')

    def crossing(self) -> str:
        """Say so if two pairs of nodes share the link, as with streams both ways, else ''."""
        node, feedback = self._node, self._feedback.topic_name
        if node.count_publishers(feedback) < 2:
            return ''
        if node.count_publishers(tx := node.resolve_topic_name(self._tx)) < 2:
            return ''
        return (
            f'several samplers and estimators share {tx}, so each estimate is doubled; '
            'give each pair a namespace of its own'
        )

    def send(self, packet: bytes) -> None:
        if not self._closed:
            self._feedback.publish(wrap(packet))

    def close(self) -> None:
        self._closed = True
        for subscription in self._subscriptions:
            self._inputs.unsubscribe(subscription)
        self._node.destroy_publisher(self._feedback)

    def _listen(self, topic: str) -> None:
        subscription = self._inputs.subscribe(UInt8MultiArray, topic, QOS, self._on_packet)
        self._subscriptions.append(subscription)

    def _on_packet(self, message: UInt8MultiArray, published_ns: int) -> None:
        self.heard = True
        with self._node.link_input():
            packet = bytes(message.data)
            feedback = self._receive(self._namespace, self._namespace, packet, self.send)
            answered = any(dimension.label == ACKNOWLEDGED for dimension in message.layout.dim)
            if feedback and answered:  # a relay cannot know what this estimator made of it
                feedback = notes_alone(feedback)
            if feedback:
                self.send(feedback)
