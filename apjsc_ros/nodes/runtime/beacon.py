"""How the two ends of a link find out that they share a ROS graph."""

import hashlib

from rclpy.node import Node

from apjsc_ros.core.ends.names import beneath
from apjsc_ros.core.wire.description import Description


def beacon(session: int) -> str:
    """Return the hidden topic to which the sampler with this session subscribes."""
    return f'/_apjsc/session_{session:08x}'


def command_beacon(name: str) -> str:
    """Return the hidden topic that an estimator publishes while it carries ``name`` to a robot."""
    return f'/_apjsc/command_{hashlib.sha256(name.encode()).hexdigest()[:16]}'


def feeds_itself(node: Node, description: Description, topic: str) -> bool:
    """Say whether publishing a stream on ``topic`` would bring it back to its own sampler."""
    return description.name.endswith(topic) and any(
        description.name in (topic, beneath(sampler.node_namespace, topic))
        for sampler in node.get_subscriptions_info_by_topic(beacon(description.session))
    )
