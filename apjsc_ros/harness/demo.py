"""The demo's own node: a monitor that also starts the player, counts packets and keeps a trace."""

import time
from collections.abc import Mapping

from rclpy.node import Node

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.harness.processes import Child, Processes
from apjsc_ros.harness.tap import Tap
from apjsc_ros.nodes.links.ros import RX, TX
from apjsc_ros.nodes.monitor.node import MonitorNode
from apjsc_ros.offline.trace import Trace

START_LIMIT = 60.0  # seconds that the nodes get to find each other


class Director:
    """Starts the player once the nodes have found each other, and ends the run if one fails."""

    def __init__(
        self, node: Node, processes: Processes, player: Mapping[str, object], seconds: float
    ) -> None:
        self._node, self._processes, self._parameters = node, processes, player
        self._player: Child | None = None
        self._seconds = seconds
        self._deadline = time.monotonic() + START_LIMIT

    def step(self) -> bool:
        """Say whether the player has finished."""
        node = self._node
        self._processes.check()
        if time.monotonic() > self._deadline:
            raise InputError('the nodes did not find each other in time')
        if self._player is not None:
            return self._player.process.poll() is not None
        if all(node.count_publishers(t) and node.count_subscribers(t) > 1 for t in (TX, RX)):
            self._player = self._processes.node('player', self._parameters)
            self._deadline = time.monotonic() + START_LIMIT + self._seconds
        return False


class DemoNode(MonitorNode):
    def __init__(self, processes: Processes, player: Mapping[str, object], seconds: float) -> None:
        super().__init__()
        self.trace = Trace()
        self.tap = Tap(self.inputs)
        self._director = Director(self, processes, player, seconds)

    @property
    def samples(self) -> int:
        return self.watch.samples

    def step(self) -> None:
        super().step()
        self.finished = self._director.step()

    def compared(self, sample: Sample, estimate: list[float], tolerance: Tolerance) -> None:
        super().compared(sample, estimate, tolerance)
        tap = self.tap
        later = [time_ns for time_ns in tap.sent_ns if time_ns > sample.stamp_ns]
        sent, tap.sent_ns = len(later) < len(tap.sent_ns), later
        self.trace.add(sample, estimate, tolerance.ratio(sample.values, estimate), sent)
