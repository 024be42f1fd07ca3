"""monitor_node: compares a topic with its estimate, where both can be seen."""

import math
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.receiving.track import SHARED_CLOCK_RANGE
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.nodes.monitor.comparison import Comparison
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, Interval, span, status
from apjsc_ros.nodes.runtime.discovery import Follower
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.parameters import Values
from apjsc_ros.nodes.settings import InputSettings


class MonitorNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_monitor')
        source = self.parameters.read(InputSettings)
        self.parameters.declare(Settings, only=('fields', 'tolerance'))
        if not source.topic:
            raise InputError('topic is required: the name of the topic to compare')
        self._settings = self.parameters.build(Settings)
        self.topic = self.resolve('topic', source.topic)
        self.total, self._recent = ErrorTally(), ErrorTally()
        self.samples = 0
        self._comparison = Comparison()
        self._timebase, self._run, self._clock_map = Timebase(live=True), 0, ClockMap()
        self._layout: Layout | None = None
        self._tolerance = Tolerance(())
        self._estimate_ns: int | None = None
        self._discovery = Interval()
        self._discovery_period = STEP
        self._publisher = self.create_publisher(Float64, '~/error', 10)
        self.inputs = Inputs(self, fast=True)
        fields = self._settings.fields
        self._followers = [
            Follower(self, self.inputs, topic, source.type, fields, take, essential=True)
            for topic, take in (
                (self.topic, self._take_signal),
                (self.topic + '/estimate', self._take_estimate),
            )
        ]
        self.parameters.on_change(self._reconfigure)

    def step(self) -> None:
        if self._discovery.passed(self._discovery_period):
            self._discovery_period = min([follower.check() for follower in self._followers])
        self.inputs.serve(STEP)
        with self.lock:
            for sample, estimate in self._comparison.pairs():
                if sample.layout is not self._layout:
                    layout = self._layout = sample.layout
                    self._tolerance = Tolerance(self._settings.tolerances(layout), layout.rotations)
                self.compared(sample, estimate, self._tolerance)

    def compared(self, sample: Sample, estimate: list[float], tolerance: Tolerance) -> None:
        self.total.add(tolerance, sample.values, estimate)
        self._recent.add(tolerance, sample.values, estimate)
        error = max(tolerance.errors(sample.values, estimate), default=0.0)
        self._publisher.publish(Float64(data=error))

    def _reconfigure(self, values: Values) -> None:
        self._settings, self._layout = self.parameters.build(Settings, values=values), None

    def _take_signal(self, reading: Reading, published_ns: int) -> None:
        """Put the signal on this node's clock, as the estimator does with its forecasts."""
        self.samples += 1
        if (time_ns := self._timebase.place(reading[0], published_ns)) is None:
            return
        if self._timebase.run != self._run:
            self._run, self._clock_map = self._timebase.run, ClockMap()
            self._comparison.clear()
        self._clock_map.add(time_ns, published_ns)
        if not (self.sim_time and abs(published_ns - time_ns) < SHARED_CLOCK_RANGE):
            time_ns += self._clock_map.offset_ns
        self._comparison.signal.append(Sample(time_ns, *reading[1:]))

    def _take_estimate(self, reading: Reading, published_ns: int) -> None:
        time_ns = reading[0] or published_ns
        if self._estimate_ns is not None and time_ns < self._estimate_ns:
            self._comparison.estimates.clear()
        self._estimate_ns = time_ns
        self._comparison.estimates.append(Sample(time_ns, *reading[1:]))

    def statuses(self) -> Iterator[DiagnosticStatus]:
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
