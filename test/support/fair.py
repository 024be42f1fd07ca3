"""Real nodes among robots, topics, frames and joints that keep coming and going."""

import math
import re
import sys
import time
from pathlib import Path

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import UInt8MultiArray
from tf2_msgs.msg import TFMessage

from apjsc_ros.harness.processes import ros_arguments
from apjsc_ros.nodes.links.ros import FEEDBACK, QOS, TX, wrap
from support.visitors import Visitor

RATE = 10  # steps a second
FRAMES = 5  # at a time, of which one is replaced at every other step
STAY = 20  # steps, from when the estimator has found a visitor


class Fair:
    """A real sampler in ``robot_0`` has the frames and joints. The visitors live in this process.

    Attributes:
        shown: The latest frames at the base.
    """

    def __init__(self, live, memory='quick'):
        self._live, self._steps, self.visitors, self.shown = live, 0, 0, []
        robots = {'robots': [f'{live.space}/robot_*'], 'direct': True, 'rate': 5}
        self.estimator = self._start('estimator', memory, '', robots)
        topics = {'streams': ['tf', 'joints'], 'tolerance': 0.05, 'heartbeat': 0.3}
        self.sampler = self._start('sampler', memory, '/robot_0', {**topics, 'policy': 'bounded'})
        probe = live.probe
        self._tf = probe.create_publisher(TFMessage, 'robot_0/tf', 10)
        self._joints = probe.create_publisher(JointState, 'robot_0/joints', 10)
        probe.create_subscription(TFMessage, 'robot_0/tf/estimate', self._on_frames, 10)
        live.wait(self._tf.get_subscription_count)

    @property
    def frames(self):
        return self._steps // 2

    def run(self, visitors):
        for _ in range(visitors):
            self._visit()

    def objects(self):
        """Wait until the base has forgotten everything, and return what each node then holds."""
        self._live.report('apjsc_estimator', 'link', lambda report: not report['streams'])
        return [self._next_count(node) for node in (self.sampler, self.estimator)]

    def _next_count(self, node):
        start = len(node.output)
        return int(self._live.wait(lambda: re.search(r'objects (\d+)\n', node.output[start:]))[1])

    def _visit(self):
        self.visitors += 1
        probe, robot, home = self._live.probe, Visitor(self.visitors), f'robot_{self.visitors}'
        link = probe.create_publisher(UInt8MultiArray, f'{home}/{TX}', QOS)
        answers = probe.create_subscription(
            UInt8MultiArray,
            f'{home}/{FEEDBACK}',
            lambda message: robot.sender.acknowledge(bytes(message.data), time.monotonic_ns()),
            QOS,
        )
        self._live.wait(lambda: link.get_subscription_count() or self._step())
        for step in range(STAY):
            if step % 5 == 0:
                robot.turn(step)
            for packet in robot.packets(time.monotonic_ns()):
                link.publish(wrap(packet))
            self._step()
        probe.destroy_subscription(answers)
        probe.destroy_publisher(link)

    def _step(self):
        self._steps += 1
        value, due = math.sin(self._steps / RATE), time.monotonic() + 1 / RATE
        names = [f'part_{self.frames + index}' for index in range(FRAMES)]
        transforms = [TransformStamped(child_frame_id=name) for name in names]
        for each in transforms:
            each.header.frame_id, each.transform.translation.x = 'base_link', value
        self._tf.publish(TFMessage(transforms=transforms))
        self._joints.publish(JointState(name=names, position=[value] * FRAMES))
        self._live.wait(lambda: time.monotonic() > due)

    def _on_frames(self, message):
        self.shown = [each.child_frame_id for each in message.transforms]

    def _start(self, node, memory, namespace, parameters):
        command = ['env', '-C', str(Path(__file__).parents[1]), sys.executable]
        command += ['-m', 'support.forgetful', node, memory]
        remaps = {'__ns': self._live.space + namespace}
        return self._live.run([*command, *ros_arguments(parameters, remaps)])
