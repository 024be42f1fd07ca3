"""What the benchmarks of live nodes share."""

import os
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.signals import SignalHandlerOptions

from apjsc_ros.harness.processes import Child, Processes
from apjsc_ros.nodes.links.ros import QOS
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode

ACTOR = [sys.executable, '-m', 'benchmarks.actors']
PATIENCE = 60.0


class Bench(Processes):
    """Child nodes, and a cheap node in this process to feed and watch them."""

    def __init__(self) -> None:
        super().__init__()
        self.probe = PipelineNode('bench')
        self.inputs = Inputs(self.probe, fast=True)
        self.reports: dict[str, dict[str, str]] = {}
        self.inputs.subscribe(DiagnosticArray, '/diagnostics', QOS, self._on_report)

    def wait(self, condition: Callable[[], object], seconds: float = PATIENCE) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError('\n'.join(child.output for child in self.children))
            self.inputs.serve(0.02)

    def serve(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.inputs.serve(left)

    def _on_report(self, report: Any, published_ns: int) -> None:
        for status in report.status:
            self.reports[status.name] = {pair.key: pair.value for pair in status.values}


@contextmanager
def bench() -> Iterator[Bench]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        with Bench() as running:
            yield running
        running.probe.destroy_node()
    finally:
        rclpy.shutdown()


def free_address() -> tuple[str, int]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(('127.0.0.1', 0))
        address: tuple[str, int] = probe.getsockname()
    return address


def cpu_seconds(child: Child) -> float:
    """User and system time of all the child's threads, those of DDS included."""
    figures = Path(f'/proc/{child.process.pid}/stat').read_text().rpartition(')')[2].split()
    return (int(figures[11]) + int(figures[12])) / os.sysconf('SC_CLK_TCK')


def resident_megabytes(child: Child) -> float:
    pages = int(Path(f'/proc/{child.process.pid}/statm').read_text().split()[1])
    return pages * os.sysconf('SC_PAGE_SIZE') / 1e6
