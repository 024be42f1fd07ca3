"""monitor_node: compares a topic with its estimate, where both can be seen."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.messages import load_type
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.messages.flatten import AbsentError
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.nodes.monitor.comparison import Comparison
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, Interval, span, status
from apjsc_ros.nodes.runtime.discovery import DEPTH, Follower, decode
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.parameters import Values
from apjsc_ros.nodes.settings import MONITORED, InputSettings

MEMORY = 60 * SECOND  # after which an item that has left is forgotten

Readings = list[tuple[str, Reading]]


class _Reading:
    """Passes on the items of each message."""

    depth = DEPTH

    def __init__(self, settings: Settings, take: Callable[[Readings, int], None]) -> None:
        self._settings, self._take = settings, take

    def start(self, type_name: str, latched: bool) -> None:
        self.reader = TopicReader(type_name, self._settings)
        self._decode, self._used = partial(decode, load_type(type_name)), False

    def take(self, data: bytes, published_ns: int) -> bool:
        if readings := self.reader.read_bytes(data, self._decode):
            self._used = True
            self._take(readings, published_ns)
        elif not self._used and (unmatched := self.reader.unmatched):
            raise AbsentError(unmatched)
        return bool(readings)


class MonitorNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_monitor')
        source = self.parameters.read(InputSettings)
        self.parameters.declare(Settings, only=MONITORED)
        if not source.topic:
            raise InputError('topic is required: the name of the topic to compare')
        self._settings = self.parameters.build(Settings)
        self.topic = self.resolve('topic', source.topic)
        self.total, self._recent = ErrorTally(), ErrorTally()
        self.samples = 0
        self._comparisons: dict[str, Comparison] = {}  # by item
        self._tolerance = Tolerance(())
        self._estimate_ns: int | None = None
        self._discovery = Interval()
        self._discovery_period = STEP
        self._publisher = self.create_publisher(Float64, '~/error', 10)
        self.inputs = Inputs(self, fast=True)
        self._signal = _Reading(self._settings, self._take_signal)
        self._followers = [
            Follower(self, self.inputs, topic, source.type, consumer, essential=True)
            for topic, consumer in (
                (self.topic, self._signal),
                (self.topic + '/estimate', _Reading(self._settings, self._take_estimate)),
            )
        ]
        self.parameters.on_change(self._reconfigure)

    def step(self) -> None:
        if self._discovery.passed(self._discovery_period):
            self._discovery_period = min([follower.check() for follower in self._followers])
        self.inputs.serve(STEP)
        with self.lock:
            for comparison in self._comparisons.values():
                for sample, estimate in comparison.pairs():
                    layout = sample.layout
                    if comparison.measure is None or comparison.measure[0] is not layout:
                        comparison.measure = layout, self._settings.measure(layout, sample.values)
                    self._tolerance = comparison.measure[1]
                    self.compared(sample, estimate, self._tolerance)

    def compared(self, sample: Sample, estimate: list[float], tolerance: Tolerance) -> None:
        self.total.add(tolerance, sample.values, estimate)
        self._recent.add(tolerance, sample.values, estimate)
        error = max(tolerance.errors(sample.values, estimate), default=0.0)
        self._publisher.publish(Float64(data=error))

    def _reconfigure(self, values: Values) -> None:
        self._settings = self.parameters.build(Settings, values=values)
        for comparison in self._comparisons.values():
            comparison.measure = None

    def _take_signal(self, readings: Readings, published_ns: int) -> None:
        self.samples += 1
        for item, reading in readings:
            if item not in self._comparisons:
                self._comparisons[item] = Comparison()
            self._comparisons[item].add_signal(reading, published_ns, self.sim_time)

    def _take_estimate(self, readings: Readings, published_ns: int) -> None:
        self._estimate_ns = readings[0][1][0] or published_ns
        if not self._comparisons:
            return
        scope = self._signal.reader.scope
        values = {name: x for _, each in readings for name, x in zip(each[1].channels, each[2])}
        for item, comparison in self._comparisons.items():
            if scope(item) == scope(readings[0][0]):
                comparison.add_estimate(self._estimate_ns, values)

    def statuses(self) -> Iterator[DiagnosticStatus]:
        for item, comparison in list(self._comparisons.items()):
            if abs(self.ros_now_ns() - comparison.heard_ns) > MEMORY:
                del self._comparisons[item]
                self._signal.reader.forget(item)
        recent, self._recent = self._recent, ErrorTally()
        waiting = [follower.problem for follower in self._followers if follower.problem]
        if not recent.count:
            level, message = WARN, waiting[0] if waiting else 'no estimate to compare'
        elif recent.within < recent.count:
            level, message = WARN, f'outside the tolerance at {1 - recent.share_within:.0%}'
        else:
            level, message = OK, 'within the tolerance'
        age = math.nan if self._estimate_ns is None else self.ros_now_ns() - self._estimate_ns
        values = {
            'samples': self.samples,
            'compared': self.total.count,
            'estimate_age': age / SECOND,
            'tolerance': span(self._tolerance.limits),
            'max_error': recent.largest,
            'max_error_in_tolerances': recent.largest_ratio,
            'rms_error': recent.rms,
            'within_tolerance': recent.share_within if recent.count else None,
            'within_tolerance_overall': self.total.share_within if self.total.count else None,
        }
        yield status(self.topic, level, message, values)
