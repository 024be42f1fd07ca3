"""When a stream acts with no input: repeats, retries, and the last value once the input stops."""

import math

from apjsc_ros.core.flows.estimate.delivery import COPIES, Delivery
from apjsc_ros.core.flows.estimate.input_watchdog import PERIODS, InputWatchdog
from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.policies.base import REPEAT_SPACING, Conditions
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS

NEAR = SECOND // 40  # an input period for which a retry may wait
HABIT = 2 * SECOND  # between stops


class Timers:
    """All times are on the clock of ``Sender.poll``, and infinite if there is nothing to do.

    Attributes:
        stopped: Whether the input has stopped, and the last one has been sent.
    """

    def __init__(
        self, conditions: Conditions, delivery: Delivery, link: Connection, watchdog: InputWatchdog
    ) -> None:
        self._conditions, self._delivery = conditions, delivery
        self._link, self._watchdog = link, watchdog
        self._spacing_ns, self._stopped_ns = 0.0, -math.inf
        self.note_input()

    def note_input(self, copies: int = 0, asleep_ns: int = 0) -> None:
        """Its ``copies`` are spread over its period. The driver may stay away for ``asleep_ns``."""
        self.stopped, self._repeats, self._asleep_ns = False, copies - 1, asleep_ns
        if copies > 1:
            self._spacing_ns = min(REPEAT_SPACING, self._watchdog.period_ns / copies)

    def note_stop(self, sent: bool, urgent: bool, now_ns: int) -> None:
        """The last value has no successor to make up for it, so its copies do not wait.

        A source that keeps pausing, as a joystick does, gets them only if the value is ``urgent``.
        """
        habit, conditions, copies = now_ns - self._stopped_ns < HABIT, self._conditions, 1
        if sent and conditions.link is not None and (urgent or not habit):
            copies = conditions.link.copies_for(1 - conditions.settings.confidence)
        if self._link.path.heard_ns is None and conditions.settings.channel_aware:
            copies = max(copies, COPIES)
        self.stopped, self._stopped_ns, self._repeats = True, now_ns, copies - 1
        self._spacing_ns = min(REPEAT_SPACING, (3 - PERIODS) * self._watchdog.period_ns / copies)

    def repeat(self) -> None:
        self._repeats, self._delivery.is_waiting = self._repeats - 1, True

    @property
    def stop_ns(self) -> float:
        """When to send the last input, to be held."""
        if self.stopped or self._delivery.forecast is None:
            return math.inf
        if self._watchdog.period_ns == math.inf:  # a single input, which is being held already
            return self._watchdog.last_ns + self._conditions.silence_ns + self._asleep_ns
        return self._watchdog.deadline_ns + self._asleep_ns

    def repeat_ns(self, now_ns: int) -> float:
        """Return when to send the newest forecast again, if the estimator would still use it."""
        delivery, link, last_ns = self._delivery, self._link, self._watchdog.last_ns
        sent_ns, period_ns = delivery.sent_ns, self._watchdog.period_ns
        if delivery.is_waiting:
            return math.inf
        if self._repeats > 0 and not delivery.has_arrived:
            due_ns = sent_ns + self._spacing_ns
        elif not delivery.has_failed:
            due_ns = self._probe_ns(now_ns)
        elif self.stopped or period_ns > NEAR:
            due_ns = max(sent_ns + min(REPEAT_SPACING, period_ns / 4), link.recovery.retry_ns)
        else:  # the next input is near and brings newer values, so it gets its chance first
            due_ns = max(last_ns + 1.5 * period_ns, sent_ns + period_ns, link.recovery.retry_ns)
        timeout_ns = last_ns + TIMEOUT_HEARTBEATS * self._conditions.silence_ns
        return due_ns if max(due_ns, now_ns) <= timeout_ns else math.inf

    def _probe_ns(self, now_ns: int) -> float:
        """Return when to repeat a forecast only so that the clocks are mapped sooner."""
        link, now, forecast = self._link, self._conditions, self._delivery.forecast
        if (
            (period_ns := link.path.clock.probe_period_ns) == math.inf
            or not (now.settings.channel_aware and forecast and forecast.grid.moving)
            or (self.stopped or now.widening)
            or (link.recovery.is_down or link.pace.is_tight(0, now_ns))
        ):
            return math.inf
        last_ns = max(link.recovery.asked_ns, self._delivery.sent_ns)
        return max(link.path.clock.due_ns, last_ns + period_ns)
