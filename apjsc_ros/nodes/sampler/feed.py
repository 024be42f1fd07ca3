"""One topic inside the sampler: from its messages to a stream, and how well that goes."""

import time
from collections import deque

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.sending.stream import Stream
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, span, status
from apjsc_ros.nodes.runtime.discovery import Follower
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.settings import InputSettings

CHECK_PERIOD = 6_500_000  # ns; on a faster topic the error is measured on some samples only
REPORTS = 5  # over which "keeps breaking the tolerance" is judged
BROKEN_REPORTS = 3
BROKEN_SHARE = 0.01


class Feed:
    def __init__(
        self, node: PipelineNode, inputs: Inputs, source: InputSettings, stream: Stream
    ) -> None:
        self.stream = stream
        self._node = node
        self._timebase = Timebase(live=True)
        self._run = 0
        self._samples = 0
        self._time_ns = self._check_ns = 0
        self._heard_ns = time.monotonic_ns()
        self._errors = ErrorTally()
        self._shares_outside: deque[float] = deque(maxlen=REPORTS)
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
        now_ns = self._heard_ns = time.monotonic_ns()
        stream.update(time_ns, values, held, now_ns=now_ns)
        self._time_ns = time_ns
        if now_ns >= self._check_ns and (forecast := stream.believed or stream.forecast):
            self._check_ns = now_ns + CHECK_PERIOD
            self._errors.add(stream.tolerance, values, forecast.at(time_ns))

    def status(self) -> DiagnosticStatus:
        stream, errors, forecast = self.stream, self._errors, self.stream.believed
        self._errors = ErrorTally()
        self._shares_outside.append(1 - errors.share_within if errors.count else 0.0)
        self._log_news()
        silence = (time.monotonic_ns() - self._heard_ns) / SECOND
        values = {
            'policy': stream.settings.policy,
            'samples': self._samples,
            'age_of_information': forecast
            and (self._time_ns - forecast.origin_ns) / SECOND + silence,
            'tolerance_in_force': span(stream.tolerance.limits),
            'max_error': errors.largest,
            'max_error_in_tolerances': errors.largest_ratio,
            'within_tolerance': errors.share_within if errors.count else None,
            'skipped: unusable': self.follower.unusable or None,
            **self._timebase.counts,
        }
        problem = self._problem(silence)
        return status(stream.name, WARN if problem else OK, problem or 'sampling', values)

    def _problem(self, silence: float) -> str:
        stream, policy = self.stream, self.stream.settings.policy
        if self.follower.problem:
            return self.follower.problem
        if not self._samples or silence > 3 * max(
            stream.settings.heartbeat, stream.slot_ns / SECOND
        ):
            return f'waiting for a usable message on {self.follower.topic}'
        if stream.forecast is not None and stream.forecast.widening:
            return 'the byte budget binds, so the tolerance is widened'
        if sum(share > BROKEN_SHARE for share in self._shares_outside) >= BROKEN_REPORTS:
            share = sum(self._shares_outside) / len(self._shares_outside)
            cure = (
                'the link loses packets' if policy == 'bounded' else "policy 'bounded' keeps to it"
            )
            return f'the error is outside the tolerance at {share:.0%} of samples; {cure}'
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
