"""When a stream acts with no input: repeats, retries, and the last value once the input stops."""

import math
from enum import Enum, auto

from apjsc_ros.core.flows.estimate.delivery import COPIES, Delivery
from apjsc_ros.core.flows.estimate.input_watchdog import PERIODS, InputWatchdog
from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.policies.base import REPEAT_SPACING, Conditions
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS

NEAR = SECOND // 40  # an input period for which a retry may wait
HABIT = 2 * SECOND  # between stops


class Action(Enum):
    HOLD = auto()  # send the last input, to be held
    REPEAT = auto()  # send the newest forecast again


class Timers:
    """Says what is next due, and when. All times are on the clock of ``Sender.poll``.

    Attributes:
        stopped: Whether the input has stopped, and the last one has been sent.
    """

    def __init__(
        self, conditions: Conditions, delivery: Delivery, link: Connection, watchdog: InputWatchdog
    ) -> None:
        self.stopped = False
        self._conditions, self._delivery, self._watchdog = conditions, delivery, watchdog
        self._recovery, self._path, self._pace = link.recovery, link.path, link.pace
        self._repeats, self._spacing_ns, self._stopped_ns = 0, 0.0, -math.inf
        self._asleep_ns = 0  # how long the driver was told that it may stay away

    def note_input(self, copies: int, asleep_ns: int, now_ns: int) -> float:
        """Take an input, whose ``copies`` are spread over its period. Return the next time."""
        self.stopped, self._repeats, self._asleep_ns = False, max(0, copies - 1), asleep_ns
        if copies > 1:
            self._spacing_ns = min(REPEAT_SPACING, self._watchdog.period_ns / copies)
        elif self._delivery.is_at_rest:
            return self._stop_ns(now_ns)  # the short way to the same answer
        return self.next(now_ns)[0]

    def note_undecided(self) -> None:
        """Take an input on which there is no decision yet."""
        self.stopped, self._repeats, self._asleep_ns = False, 0, 0

    def note_stop(self, sent: bool, urgent: bool, now_ns: int) -> None:
        """The last value has no successor to make up for it, so its copies do not wait.

        A source that keeps pausing, as a joystick does, gets them only if the value is ``urgent``.
        """
        habit, self._stopped_ns = now_ns - self._stopped_ns < HABIT, now_ns
        self.stopped, conditions = True, self._conditions
        copies = 1
        if sent and conditions.link is not None and (urgent or not habit):
            copies = conditions.link.copies_for(1 - conditions.settings.confidence)
        if self._path.heard_ns is None and conditions.settings.channel_aware:
            copies = max(copies, COPIES)
        self._repeats = copies - 1
        self._spacing_ns = min(REPEAT_SPACING, (3 - PERIODS) * self._watchdog.period_ns / copies)

    def note_repeat(self) -> None:
        self._repeats = max(0, self._repeats - 1)

    def next(self, now_ns: int) -> tuple[float, Action]:
        """Return the next action, with infinity for its time if there is none."""
        delivery, last_ns = self._delivery, self._watchdog.last_ns
        if delivery.forecast is None or last_ns is None:
            return math.inf, Action.REPEAT
        stop_ns = math.inf if self.stopped else self._stop_ns(last_ns)
        repeat_ns = math.inf if delivery.is_waiting else self._repeat_ns(last_ns, now_ns)
        if max(repeat_ns, now_ns) > last_ns + TIMEOUT_HEARTBEATS * self._conditions.silence_ns:
            repeat_ns = math.inf  # the estimator would find it too old to use
        return (stop_ns, Action.HOLD) if stop_ns <= repeat_ns else (repeat_ns, Action.REPEAT)

    def _stop_ns(self, last_ns: int) -> float:
        if self._watchdog.period_ns == math.inf:  # a single input, which is being held already
            return last_ns + self._conditions.silence_ns + self._asleep_ns
        return self._watchdog.deadline_ns + self._asleep_ns

    def _repeat_ns(self, last_ns: int, now_ns: int) -> float:
        delivery, recovery, sent_ns = self._delivery, self._recovery, self._delivery.sent_ns
        if self._repeats and not delivery.has_arrived:
            return sent_ns + self._spacing_ns
        if delivery.has_failed:
            period_ns = self._watchdog.period_ns
            if self.stopped or period_ns > NEAR:
                return max(sent_ns + min(REPEAT_SPACING, period_ns / 4), recovery.retry_ns)
            # The next input is near and brings newer values, so it gets its chance first.
            return max(last_ns + 1.5 * period_ns, sent_ns + period_ns, recovery.retry_ns)
        if self._probes(now_ns):
            clock = self._path.clock
            return max(clock.due_ns, max(recovery.asked_ns, sent_ns) + clock.probe_period_ns)
        return math.inf

    def _probes(self, now_ns: int) -> bool:
        """Say whether to repeat a forecast only so that the clocks are mapped sooner."""
        recovery, forecast = self._recovery, self._delivery.forecast
        return (
            self._path.clock.probe_period_ns < math.inf
            and not (self.stopped or recovery.is_down)
            and self._conditions.settings.channel_aware
            and forecast is not None
            and bool(forecast.grid.moving)
            and not (self._conditions.widening or self._pace.is_tight(0, now_ns))
        )
