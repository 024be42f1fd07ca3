"""monitor_node: compares a topic with its estimate, where both can be seen."""

import math
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.nodes.monitor.watch import Watch
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, Interval, span, status
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.parameters import Values
from apjsc_ros.nodes.settings import MONITORED, InputSettings


class MonitorNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_monitor')
        source = self.parameters.read(InputSettings)
        self.parameters.declare(Settings, only=MONITORED)
        if not source.topic:
            raise InputError('topic is required: the name of the topic to compare')
        settings = self.parameters.build(Settings)
        self.topic = self.resolve('topic', source.topic)
        self.total, self._recent = ErrorTally(), ErrorTally()
        self._tolerance = Tolerance(())
        self._discovery = Interval()
        self._discovery_period = STEP
        self._publisher = self.create_publisher(Float64, '~/error', 10)
        self.inputs = Inputs(self, fast=True)
        self.watch = Watch(self, self.inputs, self.topic, source.type, settings)
        self.parameters.on_change(self._reconfigure)

    def step(self) -> None:
        if self._discovery.passed(self._discovery_period):
            self._discovery_period = self.watch.check()
        self.inputs.serve(STEP)
        with self.lock:
            for sample, estimate, tolerance in self.watch.pairs():
                self._tolerance = tolerance
                self.compared(sample, estimate, tolerance)

    def compared(self, sample: Sample, estimate: list[float], tolerance: Tolerance) -> None:
        self.total.add(tolerance, sample.values, estimate)
        self._recent.add(tolerance, sample.values, estimate)
        error = max(tolerance.errors(sample.values, estimate), default=0.0)
        self._publisher.publish(Float64(data=error))

    def _reconfigure(self, values: Values) -> None:
        self.watch.configure(self.parameters.build(Settings, values=values))

    def statuses(self) -> Iterator[DiagnosticStatus]:
        watch = self.watch
        watch.sweep()
        recent, self._recent = self._recent, ErrorTally()
        if not recent.count:
            level, message = WARN, watch.problem or 'no estimate to compare'
        elif recent.within < recent.count:
            level, message = WARN, f'outside the tolerance at {1 - recent.share_within:.0%}'
        else:
            level, message = OK, 'within the tolerance'
        age = math.nan if watch.estimate_ns is None else self.ros_now_ns() - watch.estimate_ns
        values = {
            'samples': watch.samples,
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
