"""The manipulator on real rclpy: ``python -m support.manipulator_node START_NS``."""

import contextlib
import sys
import time

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from support.manipulator import LONGEST, MOUNTS, PUBLISHERS, SECOND, description, mounts

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def main(start_ns):
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node('manipulator')
    latched = [('/tf_static', mounts(names)) for names in MOUNTS]
    for topic, message in [*latched, ('/robot_description', description())]:
        node.create_publisher(type(message), topic, LATCHED).publish(message)
    outputs = {
        each: node.create_publisher(type(each.make(0)), each.topic, 10) for each in PUBLISHERS
    }
    due_ns = dict.fromkeys(PUBLISHERS, time.time_ns())
    while time.time_ns() - start_ns < (LONGEST - 10) * SECOND:
        source = min(due_ns, key=due_ns.get)
        time.sleep(max(0, due_ns[source] - time.time_ns()) / SECOND)
        now_ns, period_ns = time.time_ns(), SECOND // source.rate
        outputs[source].publish(source.message((now_ns - start_ns) / SECOND, now_ns))
        due_ns[source] += ((now_ns - due_ns[source]) // period_ns + 1) * period_ns


if __name__ == '__main__':
    with contextlib.suppress(KeyboardInterrupt):
        main(int(sys.argv[1]))
