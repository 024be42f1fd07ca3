"""Real nodes in processes of their own, and a node in this one to publish to them and watch."""

import itertools
import os
import random
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import UInt8MultiArray

from apjsc_ros.harness.processes import Processes, ros_arguments
from apjsc_ros.nodes.links.ros import QOS
from support.forked import ForkedNode

PATIENCE = 40.0  # seconds; only a failing test waits this long
AFRESH = ('env',)  # a prefix that does nothing, so that a node starts and ends as for a user
DEMO_KEYS = {
    *('samples', 'transmissions', 'delivered', 'bytes', 'estimates', 'max_error', 'rms_error'),
    *('within_tolerance', 'udp_bytes', 'bytes_per_second', 'streams'),
}
_spaces = itertools.count()
_ports = itertools.cycle(random.SystemRandom().sample(range(8000, 12000, 2), 2000))


def free_port():
    """Below the ports that DDS and the system hand out, so that none takes it. Never twice."""
    for port in itertools.islice(_ports, 50):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe, suppress(OSError):
            probe.bind(('127.0.0.1', port))
            return port
    raise AssertionError('no port is free')


def point(x, stamp_ns=None):
    message = PointStamped()
    message.point.x = float(x)
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(time.time_ns() if stamp_ns is None else stamp_ns, 10**9)
    return message


class Live(Processes):
    """Everything lives in a namespace of its own, ``space``, so that tests cannot meet."""

    def __init__(self):
        super().__init__()
        self.space = f'/t{os.getpid()}_{next(_spaces)}'
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.probe = rclpy.create_node('probe', namespace=self.space, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.probe)
        self._closing = threading.Event()
        self._threads = []
        self.reports = {}
        self.probe.create_subscription(DiagnosticArray, '/diagnostics', self._on_report, 50)

    def node(self, name, parameters=None, remaps=None, prefix=(), extra=()):
        """Fork the node, unless it has to run under the command ``prefix``."""
        parameters, remaps = parameters or {}, remaps or {}
        if prefix:
            return super().node(name, parameters, remaps, prefix, extra)
        log = Path(self._folder.name, f'{len(self.children)}.log')
        self.children.append(ForkedNode([name, *ros_arguments(parameters, remaps), *extra], log))
        return self.children[-1]

    def start(self, name, namespace='', node='', remaps=None, prefix=(), **parameters):
        """Start a node. In a keyword, a double underscore stands for a dot."""
        parameters = {key.replace('__', '.'): value for key, value in parameters.items()}
        remaps = {'__ns': self.space + namespace, '__node': node or name, **(remaps or {})}
        return self.node(name, parameters, remaps, prefix)

    def pipeline(self, relay=None, estimator=None, **sampler):
        return (
            self.start('sampler', **{'topic': 'signal', 'tolerance': 0.01, **sampler}),
            self.start('relay', **(relay or {})),
            self.start('estimator', **{'rate': 50, 'direct': False, **(estimator or {})}),
        )

    def feed(self, make, topic='signal', rate=50, qos=10):
        """Publish ``make()`` from a thread, until the test ends or it returns None."""
        publisher = self.probe.create_publisher(type(make()), topic, qos)

        def publish():
            while not self._closing.wait(1 / rate) and (message := make()) is not None:
                publisher.publish(message)

        self._threads.append(threading.Thread(target=publish, daemon=True))
        self._threads[-1].start()
        return publisher

    def watch(self, topic='signal/estimate', kind=PointStamped, qos=100):
        messages = []
        self.probe.create_subscription(kind, topic, messages.append, qos)
        return messages

    def packets(self, topic='apjsc/tx'):
        return self.watch(topic, UInt8MultiArray, QOS)

    def wait(self, condition):
        """Spin until ``condition()`` is true, and return it."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            logs = (f'--- {child.process.args}\n{child.output}' for child in self.children)
            assert time.monotonic() < deadline, '\n'.join(['timed out', *logs, str(self.reports)])
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def wait_for_more(self, messages, count):
        """Return the next ``count`` messages."""
        start = len(messages)
        self.wait(lambda: len(messages) >= start + count)
        return messages[start : start + count]

    def wait_for_x(self, estimates, x, within=0.01):
        start = len(estimates)
        self.wait(lambda: len(estimates) > start and abs(estimates[-1].point.x - x) <= within)

    def report(self, node, about, condition=lambda report: True):
        """Wait for a fresh diagnostic status, as a dict of its values, level and message."""
        name = f'{self.space}/{node}: {about if about == "link" else f"{self.space}/{about}"}'
        self.reports.pop(name, None)
        self.wait(lambda: name in self.reports and condition(self.reports[name]))
        return self.reports[name]

    def call(self, kind, name, **request):
        client = self.probe.create_client(kind, name)
        self.wait(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.wait(future.done)
        return future.result()

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f'{node}/set_parameters', parameters=parameters).results[0]

    def _on_report(self, report):
        for status in report.status:
            values = {pair.key: _number(pair.value) for pair in status.values}
            self.reports[status.name] = {**values, 'level': status.level, 'message': status.message}

    def __exit__(self, *_):
        self._closing.set()
        for thread in self._threads:
            thread.join(5)
        self.stop()
        crashes = [child.output for child in self.children if 'Traceback' in child.output]
        super().__exit__()
        self._executor.shutdown()
        self.probe.destroy_node()
        self._context.shutdown()
        assert not crashes, crashes[0]


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text
