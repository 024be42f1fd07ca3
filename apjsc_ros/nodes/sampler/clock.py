"""The clock that the Sender runs on."""

import time

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.runtime.node import PipelineNode

SHORTEST_SIM_WAIT = 0.002  # seconds, so that a paused simulation does not keep the node busy


class SenderClock:
    """The steady clock, slowed to the pace of a simulation that runs slower.

    A slow or paused simulation is then neither a late link nor an input that has stopped, and
    the byte budget still holds in every real second. Use it under the node's lock.
    """

    def __init__(self, node: PipelineNode) -> None:
        self._node = node
        self._behind_ns = self._steady_ns = self._sim_ns = 0

    def now_ns(self) -> int:
        steady_ns = time.monotonic_ns()
        if self._node.sim_time:
            sim_ns = self._node.ros_now_ns()
            if self._sim_ns and sim_ns >= self._sim_ns:
                self._behind_ns += max(0, steady_ns - self._steady_ns - (sim_ns - self._sim_ns))
            self._steady_ns, self._sim_ns = steady_ns, sim_ns
        return steady_ns - self._behind_ns

    def seconds_until(self, due_ns: int) -> float:
        seconds = max(0, due_ns - self.now_ns()) / SECOND
        return max(seconds, SHORTEST_SIM_WAIT) if seconds and self._node.sim_time else seconds
