"""A node that keeps destroying entities, in use, from its main thread: ``churn.py fast|slow``."""

import sys

from std_msgs.msg import Empty

from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode, spin
from apjsc_ros.nodes.runtime.stop import Stop

ROUNDS, AT_ONCE = 30, 10


class Churn(PipelineNode):
    def __init__(self):
        super().__init__('churn')
        self.inputs, self.rounds = Inputs(self, sys.argv[1] == 'fast'), 0
        self.inputs.subscribe(Empty, '~/idle', 1, print)  # with none, nothing is served

    def step(self):
        for publisher, subscription, timer in [self.open(f'~/t{i}') for i in range(AT_ONCE)]:
            publisher.publish(Empty())
            self.inputs.unsubscribe(subscription)
            self.destroy_publisher(publisher)
            self.destroy_timer(timer)
        self.inputs.serve(0.001)
        self.rounds += 1
        self.finished = self.rounds == ROUNDS

    def open(self, topic):
        publisher = self.create_publisher(Empty, topic, 1)
        subscription = self.inputs.subscribe(Empty, topic, 1, self.too_late)
        publisher.publish(Empty())
        return publisher, subscription, self.create_timer(0.001, lambda: None)

    def too_late(self, message, published_ns):
        raise AssertionError('a callback ran after its subscription was ended')


if __name__ == '__main__':
    sys.setswitchinterval(1e-5)  # so that the threads meet at every line
    spin(Churn, Stop(), [])
