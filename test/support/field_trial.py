"""The manipulator and its base on real nodes, in two ROS graphs with the radio link between."""

import os
import sys
import time
from pathlib import Path

from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, NavSatFix
from tf2_msgs.msg import TFMessage

from apjsc_ros.harness.confine import confined_environment
from apjsc_ros.harness.processes import ros_arguments
from apjsc_ros.messages import stamp_of
from benchmarks import forwarder
from support.judge import ITEMS, items
from support.live import free_port
from support.manipulator import PUBLISHERS, SECOND, WHOLE
from support.manipulator_node import LATCHED
from support.whole_robot import CONFIG

KINDS = {'/tf': TFMessage, '/joint_states': JointState, '/odom': Odometry, '/gps/fix': NavSatFix}
# The nodes fall behind if other tests keep them waiting. Only root may ask for this.
FIRST = ('nice', '-n', '-10') if os.geteuid() == 0 else ()


class FieldTrial:
    """The base shares its graph with ``live``, whose probe stands in for RViz.

    Attributes:
        seen: The messages at the base, by topic.
    """

    def __init__(self, live):
        self._live, self._start_ns = live, time.time_ns()
        self._listen = f'127.0.0.1:{free_port()}'
        self._port = free_port()
        self._on_robot = [*FIRST, 'env', f'ROS_DOMAIN_ID={confined_environment()["ROS_DOMAIN_ID"]}']
        self.seen = {topic: live.watch(topic, kind) for topic, kind in KINDS.items()}
        live.run([*FIRST, *forwarder.FORWARDER, str(self._port), self._listen, 'radio'])
        robot = [sys.executable, '-m', 'support.manipulator_node', str(self._start_ns)]
        live.run([*self._on_robot, 'env', '-C', str(Path(__file__).parents[1]), *robot])
        self.start_estimator()
        self.start_sampler()

    def start_estimator(self):
        self.estimator = self._start('estimator', {'udp.listen': self._listen})

    def start_sampler(self, **overrides):
        peer = {'udp.peer': f'127.0.0.1:{self._port}'}
        self.sampler = self._start('sampler', peer | overrides, self._on_robot)

    def wait_for_everything(self):
        """Wait for new messages with every item, and for a late subscriber's latched ones."""
        live, since_ns = self._live, time.time_ns()
        for topic, seen in self.seen.items():
            live.wait(
                lambda seen=seen, names=set(ITEMS[topic]): (
                    seen and _stamp(seen[-1]) > since_ns and set(items(seen[-1])) == names
                )
            )
        for topic, whole in WHOLE.items():
            late = []
            subscription = live.probe.create_subscription(type(whole), topic, late.append, LATCHED)
            live.wait(lambda late=late, whole=whole: late and items(late[-1]) == items(whole))
            live.probe.destroy_subscription(subscription)

    def show(self, judge, ticks):
        """Judge the next ``ticks`` of the estimator. A topic that misses one is outside then."""
        stamps_ns = []
        while len(stamps_ns) < ticks:
            stamps_ns += map(_stamp, self._live.wait_for_more(self.seen['/tf'], 20))
        self._live.wait_for_more(self.seen['/tf'], 10)  # for the other topics to catch up
        for topic, seen in self.seen.items():
            shown = {_stamp(message): message for message in seen}
            for stamp_ns in stamps_ns:
                t, truth = (stamp_ns - self._start_ns) / SECOND, {}
                for source in (each for each in PUBLISHERS if each.topic == topic):
                    truth |= items(source.make(t))
                judge.add(topic, items(shown[stamp_ns]) if stamp_ns in shown else {}, truth)

    def _start(self, name, overrides, prefix=FIRST):
        words = ['--params-file', str(CONFIG), *ros_arguments(overrides)[1:]]  # the last counts
        return self._live.node(name, {}, {}, prefix, words)


def _stamp(message):
    return stamp_of(getattr(message, 'transforms', [message])[0])
