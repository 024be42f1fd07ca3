"""The publisher of one topic at the base."""

from collections.abc import Callable, Container, Sequence
from functools import cached_property
from typing import Any

from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.track import Track
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.messages.merge import prefix_frames, prefixed
from apjsc_ros.nodes.runtime.beacon import feeds_itself
from apjsc_ros.nodes.runtime.internals import bytes_publisher
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.settings import ROBOT, EstimatorSettings

DEPTH = 10  # of a topic that is not latched, as is usual
TF_TOPICS = ('/tf', '/tf_static')


class Output:
    """Names the topic and its frames. Robots whose frames are kept apart share one tf tree.

    Attributes:
        problem: Why nothing is published, if that is so.
        period_ns: Between the estimator's ticks.
    """

    def __init__(
        self,
        node: PipelineNode,
        settings: EstimatorSettings,
        topic: str,
        namespace: str,
        commanded: Container[str] = (),
    ) -> None:
        own = topic.removeprefix(namespace)
        shared = ROBOT in settings.frame_prefix and not settings.suffix and own in TF_TOPICS
        self.topic, self.problem = own if shared else topic, ''
        self._node, self._shared_frames = node, settings.shared_frames
        self._prefix = settings.frame_prefix_of(namespace)
        self._commanded = commanded
        self._publisher: Publisher | None = None
        self._publish_bytes: Callable[[bytes], object] | None = None
        self.is_latched, self.period_ns = False, SECOND / settings.rate

    @cached_property
    def _target(self) -> str:
        return str(self._node.resolve_topic_name(self.topic))

    @property
    def subscribers(self) -> int:
        return 0 if self._publisher is None else int(self._publisher.get_subscription_count())

    def open(self, description: Description, kind: Any, depth: int = 0) -> bool:
        """Have a publisher for this stream, or raise PacketError. Say whether it is a new one."""
        latched = bool(description.latest and description.latest.latched)
        if self._publisher and self._publisher.msg_type is kind and latched == self.is_latched:
            return False
        self.close()
        if self._check(description):
            raise self._refusal
        qos = QoSProfile(
            depth=depth or (1 if latched else DEPTH),
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        try:
            publisher = self._node.create_plain_publisher(kind, self.topic, qos)
        except Exception as error:  # the middleware's refusals have no public type
            cause = str(error).partition('\n')[0]
            raise PacketError(f'cannot publish {self.topic}: {cause}', 'refused') from None
        self._publisher, self._publish_bytes = publisher, bytes_publisher(publisher)
        self.is_latched = latched
        self._node.get_logger().info(f'publishing {self.topic} ({kind.__name__})')
        return True

    def review(self, tracks: Sequence[Track]) -> str:
        """Return why any of these is not published, or ''. Their senders are told too."""
        if self._check(tracks[-1].description):
            for track in tracks:
                track.refuse(self._refusal)
        return self.problem or next((str(t.refusal) for t in tracks if t.refusal), '')

    @property
    def _refusal(self) -> PacketError:
        return PacketError(f'not publishing {self._target}', 'refused')

    def _check(self, description: Description) -> str:
        """Stop publishing if that would feed the sampler. Discovery may take a while to tell."""
        if self.problem:
            return self.problem
        target = self._target
        if feeds_itself(self._node, description, target):
            self.problem = (
                f'not publishing {target}: its own sampler reads it in this ROS graph, so it would '
                'feed itself; keep the suffix, or give the base a ROS_DOMAIN_ID of its own'
            )
        elif target in self._commanded:
            self.problem = (
                f'not publishing {target}: it is also in commands, so it would go back to the '
                'robot; keep the suffix, or leave it out of publish'
            )
        if self.problem:
            self._node.get_logger().error(self.problem)
            self.close()
        return self.problem

    def takes(self, message: Any) -> bool:
        return self._publisher is not None and type(message) is self._publisher.msg_type

    def publish(self, message: Any) -> None:
        if self._publisher is not None and self.takes(message):
            self._publisher.publish(message)

    def publish_bytes(self, data: bytes) -> None:
        """The caller has to hold the node's lock, and know that they are of the right type."""
        if self._publish_bytes is not None:
            self._publish_bytes(data)

    def frame(self, path: str, value: Any) -> Any:
        """Return a held value as it is to be published."""
        if self._prefix and isinstance(value, str) and path.endswith('frame_id'):
            return prefixed(value, self._prefix, self._shared_frames)
        return value

    def rename_frames(self, message: Any) -> None:
        if self._prefix:
            prefix_frames(message, self._prefix, self._shared_frames)

    def close(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
            self._publisher = self._publish_bytes = None
