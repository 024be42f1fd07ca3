"""One topic inside the sampler: from its messages to a stream, and how well that goes."""

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.sending.stream import Stream
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, span, status
from apjsc_ros.nodes.runtime.discovery import Follower
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.runtime.quality import quality_values, shortfall
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.settings import InputSettings


class Feed:
    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        clock: SenderClock,
        source: InputSettings,
        stream: Stream,
    ) -> None:
        self.stream = stream
        self._node, self._clock = node, clock
        self._timebase = Timebase(live=True)
        self._run = 0
        self._samples = 0
        self._time_ns = 0
        self._heard_ns = clock.now_ns()
        self._noted: set[str] = set()
        self.follower = Follower(
            node, inputs, source.topic, source.type, stream.settings.fields, self._offer
        )

    def _offer(self, reading: Reading, published_ns: int) -> None:
        stamp_ns, layout, values, held = reading
        self._samples += 1
        time_ns = self._timebase.place(stamp_ns, published_ns)
        if time_ns is None:
            return
        stream = self.stream
        if layout is not stream.layout:
            stream.configure(layout=layout)
        if self._timebase.run != self._run:
            self._run = self._timebase.run
            stream.restart()
        now_ns = self._heard_ns = self._clock.now_ns()
        stream.update(time_ns, values, held, now_ns=now_ns)
        self._time_ns = time_ns

    def status(self) -> DiagnosticStatus:
        stream, now_ns = self.stream, self._clock.now_ns()
        quality, forecast = stream.audit.quality(now_ns), stream.audit.forecast
        errors = stream.audit.scorecard.take_latest()
        self._log_news()
        silence = (now_ns - self._heard_ns) / SECOND
        values = {
            'policy': stream.settings.policy,
            'samples': self._samples,
            'age_of_information': forecast
            and (self._time_ns - forecast.origin_ns) / SECOND + silence,
            'tolerance_in_force': span(stream.tolerance.limits),
            'max_error': errors.largest,
            'max_error_in_tolerances': errors.largest_ratio,
            'within_tolerance': errors.share_within if errors.count else None,
            **quality_values(quality, stream.settings.tolerances(stream.layout)),
            'skipped: unusable': self.follower.unusable or None,
            **self._timebase.counts,
        }
        problem = self._problem(silence) or shortfall(quality)
        return status(stream.name, WARN if problem else OK, problem or 'sampling', values)

    def _problem(self, silence: float) -> str:
        stream = self.stream
        if self.follower.problem:
            return self.follower.problem
        if not self._samples or silence > 3 * max(
            stream.settings.heartbeat, stream.slot_ns / SECOND
        ):
            return f'waiting for a usable message on {self.follower.topic}'
        if stream.forecast is not None and stream.forecast.widening:
            return 'the byte budget binds, so the tolerance is widened'
        return ''

    def _log_news(self) -> None:
        dropped = self.follower.flattener.dropped
        notes = [f'{name} changes in every message, so it is not carried' for name in dropped]
        if self._timebase.fallback:
            notes.append(f'timing messages by their arrival: {self._timebase.fallback}')
        for note in notes:
            if note not in self._noted:
                self._noted.add(note)
                self._node.get_logger().info(f'{self.follower.topic}: {note}')
