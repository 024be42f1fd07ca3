"""How an estimator finds the very sampler that feeds it, if the two share a ROS graph."""

from rclpy.node import Node

from apjsc_ros.core.ends.names import beneath
from apjsc_ros.core.wire.description import Description


def beacon(session: int) -> str:
    """Return the hidden topic to which the sampler with this session subscribes."""
    return f'/_apjsc/session_{session:08x}'


def feeds_itself(node: Node, description: Description, topic: str) -> bool:
    """Say whether publishing a stream on ``topic`` would bring it back to its own sampler."""
    return description.name.endswith(topic) and any(
        description.name in (topic, beneath(sampler.node_namespace, topic))
        for sampler in node.get_subscriptions_info_by_topic(beacon(description.session))
    )
