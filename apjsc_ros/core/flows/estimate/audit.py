"""Working out, from the feedback, how wrong the base really was at each input."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from apjsc_ros.core.flows.estimate.attempt import Attempt
from apjsc_ros.core.flows.estimate.scorecard import Scorecard
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS
from apjsc_ros.core.wire.forecast import Forecast, widening_factor
from apjsc_ros.core.wire.quality import Cause, Quality

SPACING = 13_000_000  # nanoseconds between judged inputs; closer ones have much the same error
REVIEW = SECOND // 8  # between rounds of judging, which is quicker for many inputs at once
PATIENCE = 4 * SECOND  # for a packet's fate to become known
START = 5 * SECOND  # of learning, whose errors are no reason to spend more afterwards
MOST_ATTEMPTS = 4096
OUTAGE = 4  # packets lost in a row, after which loss is the cause whatever they held
SURPRISE = 0.5  # tolerances by which an input misses all that its two predecessors suggest


@dataclass(slots=True)
class _Instant:
    time_ns: int  # on the sender's clock
    stamp_ns: int
    inputs: tuple[Sequence[float], ...]  # its own values, and those of the two before
    widening: int
    bound: Cause  # what held packets back or widened the tolerance, if anything


class Audit:
    """Judges each input once it is known which forecast the base had by then.

    Attributes:
        tally: The errors, in the tolerances that were in force. Whoever reads it replaces it.
    """

    def __init__(self, conditions: Conditions, path: Path, watching: bool) -> None:
        self.scorecard, self.tally = Scorecard(conditions.settings.confidence), ErrorTally()
        self._conditions, self._path, self._watching = conditions, path, watching
        self._tolerance = conditions.requested
        self._instants: deque[_Instant] = deque()
        self.attempts: deque[Attempt] = deque(maxlen=MOST_ATTEMPTS)  # that left since the current
        self._current: Attempt | None = None  # what the base had
        self._missed: Attempt | None = None  # what it would have had with no loss
        self._losses = 0  # since ``_current``
        self._presumed_lost: Attempt | None = None
        self._inputs: tuple[Sequence[float], ...] = ()
        self._next_ns = self._review_ns = -math.inf
        self._steady_ns = 0
        self._delay_ns = 0  # of the last packet for which it is known

    @property
    def forecast(self) -> Forecast | None:
        """The newest that the estimator has, as far as the sender can tell."""
        likely = (each for each in reversed(self.attempts) if each.arrived is not False)
        attempt = next(likely, self._current)
        return attempt.forecast if attempt else None

    def add_input(self, time_ns: int, stamp_ns: int, values: Sequence[float], bound: Cause) -> None:
        if not self._inputs:
            self._steady_ns = time_ns + START
        self._inputs = values, *self._inputs[:2]
        if time_ns >= self._next_ns:
            self._next_ns = time_ns + SPACING
            widening = self._conditions.widening
            self._instants.append(_Instant(time_ns, stamp_ns, self._inputs, widening, bound))
            if time_ns >= self._review_ns:
                self._review_ns = time_ns + REVIEW
                self._review(time_ns)

    def quality(self, now_ns: int) -> Quality | None:
        """Return the recent figures, or None if there is no feedback to base them on."""
        heard_ns, silence_ns = self._path.heard_ns, self._conditions.silence_ns
        if heard_ns is None or now_ns - heard_ns > PATIENCE + silence_ns:
            return None
        self._review(now_ns)
        return self.scorecard.quality(now_ns)

    def _review(self, now_ns: int) -> None:
        path, instants = self._path, self._instants
        if self._presumed_lost and self._presumed_lost.receipt.arrived:
            self._presumed_lost = None  # only the way back was down
            self.scorecard.forget()
        # Until then, a packet that was reported missing may only have been overtaken.
        settled_ns = now_ns - (0 if path.heard_ns is None else path.timeout_ns)
        while instants and instants[0].time_ns < settled_ns:
            if not self._advance(instants[0].time_ns, now_ns):
                return
            self._judge(instants.popleft())

    def _advance(self, time_ns: int, now_ns: int) -> bool:
        """Move on to what the base had at ``time_ns``. Return False if that is not known yet."""
        attempts, passed = self.attempts, 0
        for count, attempt in enumerate(attempts, 1):
            receipt = attempt.receipt
            if receipt.sent_ns > time_ns:
                break
            if receipt.delay_ns is not None:
                self._delay_ns = receipt.delay_ns
            if receipt.sent_ns + self._delay_ns > time_ns:
                continue
            if (arrived := attempt.arrived) is None:
                if self._path.heard_ns is not None and now_ns - time_ns < PATIENCE:
                    return False
                if not (arrived := not receipt.overdue):
                    self._presumed_lost = attempt
            if arrived:
                self._current, self._missed, self._losses, passed = attempt, None, 0, count
            else:
                self._losses += attempt is not self._missed
                self._missed = attempt
                passed += passed == count - 1
        for _ in range(passed):
            attempts.popleft()
        return True

    def _judge(self, instant: _Instant) -> None:
        conditions, values = self._conditions, instant.inputs[0]
        estimate = self._estimate(instant, self._current)
        in_force = widening_factor(instant.widening) if instant.widening else 1
        tolerance = self._tolerance if in_force == 1 else self._tolerance.scaled(in_force)
        error = self.tally.add(tolerance, values, estimate) * in_force
        self.scorecard.add(
            instant.time_ns, error, self._cause(instant) if error > 1 else Cause.NONE
        )
        if (
            estimate is not None
            and instant.bound is Cause.NONE
            and instant.time_ns > self._steady_ns
        ):
            conditions.judged += 1
            conditions.outside += error > in_force

    def _estimate(self, instant: _Instant, attempt: Attempt | None) -> list[float] | None:
        timeout_ns = TIMEOUT_HEARTBEATS * self._conditions.silence_ns + self._delay_ns
        if attempt is None:
            return None
        overdue = instant.stamp_ns - attempt.forecast.origin_ns > timeout_ns
        if overdue and not attempt.announcement.description.rests:
            return None
        return attempt.forecast.at(instant.stamp_ns)

    def _would_do(self, instant: _Instant, attempt: Attempt | None) -> bool:
        estimate = self._estimate(instant, attempt)
        return estimate is not None and self._tolerance.ratio(instant.inputs[0], estimate) <= 1

    def _cause(self, instant: _Instant) -> Cause:
        """Name what the base was outside the tolerance for."""
        missed = self._missed
        if instant.bound is not Cause.NONE:
            return instant.bound
        if missed and (self._would_do(instant, missed) or self._losses >= OUTAGE):
            return Cause.LOSS
        on_its_way = [each for each in self.attempts if each.receipt.sent_ns <= instant.time_ns]
        newest = on_its_way[-1] if on_its_way else missed or self._current
        if not self._watching and not self._would_do(instant, newest):
            return Cause.POLICY
        return Cause.SIGNAL if self._is_surprise(instant.inputs) else Cause.DELAY

    def _is_surprise(self, inputs: tuple[Sequence[float], ...]) -> bool:
        return len(inputs) > 2 and any(
            min(abs(now - last), abs(now - 2 * last + before)) > SURPRISE * limit
            for now, last, before, limit in zip(*inputs, self._tolerance.limits)
        )
