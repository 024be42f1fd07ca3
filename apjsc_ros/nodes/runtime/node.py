"""What all five nodes share: their life cycle, their threads and their diagnostics."""

import gc
import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.nodes.parameter_file import ParameterFile
from apjsc_ros.nodes.runtime.diagnostics import WARN, status
from apjsc_ros.nodes.runtime.entities import TwoThreadNode
from apjsc_ros.nodes.runtime.parameters import Parameters
from apjsc_ros.nodes.runtime.sim_clock import SimClock
from apjsc_ros.nodes.runtime.stop import Stop
from apjsc_ros.nodes.settings import NodeSettings

REPORT_PERIOD = 1.0
STEP = 0.1  # seconds for which ``step`` may block, and so the longest that stopping takes
COLLECTION = 20_000  # objects between garbage collections; the nodes make hardly any cycles
QUIET_PERIOD = 5.0  # seconds between repeats of one complaint


class PipelineNode(TwoThreadNode):
    """A node with two threads. The main one calls ``step``; an executor runs the callbacks.

    Whatever both touch is guarded by ``lock``.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.lock = threading.RLock()
        self.finished = False
        # Asking the clock costs too much for every message, so each report brings this up to date.
        self.sim_time: bool = self.get_clock().ros_time_is_active
        self.sim_clock = SimClock()
        any_step = JumpThreshold(
            min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
        )
        self._ticks = self.get_clock().create_jump_callback(any_step, post_callback=self._on_tick)
        self.parameters = Parameters(self, self.lock)
        # First, since a misspelt name may be why the node is about to refuse its settings.
        self._doubts = self.parameters.doubts(
            sampler=name == 'apjsc_sampler', estimator=name == 'apjsc_estimator'
        )
        for doubt in self._doubts:
            self.get_logger().warning(doubt)
        self._use_fqn = self.parameters.read(NodeSettings).diagnostics_use_fqn
        self.drops: Counter[str] = Counter()
        self._complaints: dict[str, float] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, '/diagnostics', 10)
        # On the steady clock, so that a stopped /clock is reported rather than waited for.
        self.create_timer(
            REPORT_PERIOD, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def ros_now_ns(self) -> int:
        return self.sim_clock.now_ns(time.monotonic_ns()) if self.sim_time else time.time_ns()

    def ros_time_of(self, system_ns: int) -> int:
        """Return the ROS time of a moment ago, or of now if ``system_ns`` is 0."""
        if self.sim_time:
            return self.sim_clock.past_ns(time.monotonic_ns(), time.time_ns() - system_ns)
        return system_ns or time.time_ns()

    def resolve(self, parameter: str, topic: str) -> str:
        try:
            return str(self.resolve_topic_name(topic))
        except Exception:  # rclpy's type for it is private
            raise InputError(f'{parameter} must be a topic name, not {topic!r}') from None

    def complain(self, about: str, text: str) -> None:
        """Log a warning, unless one about the same thing was logged a moment ago."""
        now = time.monotonic()
        if now - self._complaints.get(about, -QUIET_PERIOD) >= QUIET_PERIOD:
            recent = {key: t for key, t in self._complaints.items() if now - t < QUIET_PERIOD}
            self._complaints = recent | {about: now}
            self.get_logger().warning(text)

    @contextmanager
    def link_input(self) -> Iterator[None]:
        """Handle bytes from the link under the lock. Unusable ones are counted and logged."""
        with self.lock:
            try:
                yield
            except PacketError as error:
                self.drop(error)

    def drop(self, error: PacketError) -> None:
        key = f'dropped: {error.cause}'
        self.drops[key] += 1
        self.complain(key, f'{error!s:.200} ({self.drops[key]} {key})')

    def step(self) -> None:
        """Do the main thread's work for at most ``STEP`` seconds."""
        time.sleep(STEP)

    def statuses(self) -> Iterable[DiagnosticStatus]:
        return ()

    def close(self) -> None:
        """Release what is not rclpy's."""

    def _on_tick(self, jump: object) -> None:
        if (clock := self.get_clock()).ros_time_is_active:
            self.sim_clock.tick(clock.now().nanoseconds, time.monotonic_ns())

    def _report(self) -> None:
        report, name = DiagnosticArray(), self.get_fully_qualified_name()
        self.sim_time = self.get_clock().ros_time_is_active
        report.header.stamp = self.get_clock().now().to_msg()
        with self.lock:
            report.status = list(self.statuses())
        if self._doubts:
            report.status.append(status('parameters', WARN, '; '.join(self._doubts), {}))
        prefix = name if self._use_fqn else self.get_name()
        for each in report.status:
            each.name, each.hardware_id = f'{prefix}: {each.name}', name
        self._diagnostics.publish(report)


SomeNode = TypeVar('SomeNode', bound=PipelineNode)


def spin(make: Callable[[], SomeNode], stop: Stop, arguments: Sequence[str]) -> SomeNode:
    """Run a node until it finishes or is told to stop. A callback's exception is raised here."""
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy's types for it are private
        cause = re.sub(r', at \S+:\d+', '', str(error))
        with suppress(InputError, OSError):  # of an empty value, rcl gives only the line
            cause = '; '.join([cause, *ParameterFile.from_arguments(arguments).faults()])
        raise InputError(f'the ROS arguments cannot be used: {cause}') from None
    executor = SingleThreadedExecutor()
    failures: list[BaseException] = []

    def run_callbacks() -> None:
        try:
            while not stop.requested:
                executor.spin_once()
        except BaseException as error:
            failures.append(error)
            stop.request()

    thread = threading.Thread(target=run_callbacks, daemon=True)
    # If this fails, ROS is left as it is: Fast DDS can crash or hang when a participant is torn
    # down in the midst of its first discovery.
    node = make()
    try:
        executor.add_node(node)
        gc.freeze()  # what start-up made stays, and going through it all would stall the node
        gc.set_threshold(COLLECTION)
        thread.start()
        while not stop.requested and not node.finished:
            node.step()
    finally:
        stop.request()
        if thread.is_alive():
            executor.wake()
            thread.join(timeout=2 * REPORT_PERIOD)
        executor.shutdown(timeout_sec=0)
        node.close()
        node.destroy_node()
        rclpy.try_shutdown()
    if failures:
        raise failures[0]
    return node
