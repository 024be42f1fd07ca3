"""Plain rclpy nodes to measure against: ``python -m benchmarks.actors ROLE TYPE TOPIC [...]``."""

import contextlib
import sys

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data

from apjsc_ros.messages import load_type


def main(role: str, type_name: str, topic: str, setting: str = '') -> None:
    rclpy.init(args=[])
    node, kinds = rclpy.create_node(role), [load_type(name) for name in type_name.split(',')]
    if role == 'empty':
        qos = qos_profile_sensor_data if setting == 'best_effort' else 1000
        for each, name in zip(kinds, topic.split(',')):
            node.create_subscription(each, name, lambda message: None, qos)
    else:
        publisher, message = node.create_publisher(kinds[0], topic, 10), kinds[0]()
        node.create_timer(1 / float(setting), lambda: publisher.publish(message))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == '__main__':
    main(*sys.argv[1:])
