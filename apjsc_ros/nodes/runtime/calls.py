"""What both ends of a service or an action need from ROS."""

from rclpy.node import Node
from rclpy.qos import QoSProfile, qos_profile_action_status_default

from apjsc_ros.core.wire.calls import SERVICE, Part

CALL_QOS = QoSProfile(depth=100)  # a link hands over in a burst what it has held up
TOPIC_QOS = {Part.FEEDBACK: QoSProfile(depth=10), Part.STATUS: qos_profile_action_status_default}


def resolve(node: Node, role: str, name: str) -> str:
    """Return the full name after remapping. That of an action is remapped as a topic's is."""
    return str((node.resolve_service_name if role == SERVICE else node.resolve_topic_name)(name))
