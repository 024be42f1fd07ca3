"""Which inputs a stream needs: for its heartbeat, and from a driver that would rather sleep."""

import math

from apjsc_ros.core.flows.estimate.delivery import Delivery
from apjsc_ros.core.flows.estimate.input_watchdog import InputWatchdog
from apjsc_ros.core.flows.estimate.intake import Intake
from apjsc_ros.core.policies.base import Conditions, Policy
from apjsc_ros.core.signal.layout import SECOND

LONGEST_IDLE = SECOND // 200  # so that a change of a held value waits no longer


class Cadence:
    def __init__(
        self, conditions: Conditions, intake: Intake, delivery: Delivery, watchdog: InputWatchdog
    ) -> None:
        self._conditions, self._intake = conditions, intake
        self._delivery, self._watchdog = delivery, watchdog
        self._heartbeat_ns = self._last_chance_ns = 0  # stamps
        self._sleeps = self._awaited = False  # the driver, and feedback at the last input

    @property
    def needs_heartbeat(self) -> bool:
        """Whether the newest input is the last that keeps the silence within a heartbeat."""
        return self._intake.stamp_ns > self._last_chance_ns

    def restart_heartbeat(self) -> None:
        self._heartbeat_ns = self._intake.stamp_ns + self._conditions.heartbeat_ns
        self._last_chance_ns = self._heartbeat_ns - math.ceil(0.9 * self._intake.period.ns)

    def next_due_ns(self, policy: Policy, is_undecided: bool) -> int | None:
        if policy.due_ns is None or not (
            self._delivery.forecast and self._conditions.settings.slot
        ):
            return None
        next_slot = self._intake.stamp_ns + round(self._intake.period.ns)
        if is_undecided or self._delivery.is_open:
            return next_slot
        return max(next_slot, min(policy.due_ns, self._heartbeat_ns))

    def idle_until_ns(self, policy: Policy) -> float:
        stamp_ns, period_ns = self._intake.stamp_ns, self._intake.period.ns
        inputs = policy.idle_inputs
        if policy.due_ns is not None and not self._delivery.has_failed:
            ahead_ns = min(policy.due_ns, self._last_chance_ns, stamp_ns + LONGEST_IDLE)
            inputs = int((ahead_ns - stamp_ns) / period_ns)
        period_ns = min(period_ns, self._watchdog.period_ns)
        return self._watchdog.last_ns + (inputs - 0.7) * period_ns if inputs > 1 else -math.inf

    def sleep_ns(self, policy: Policy, was_due: bool) -> int:
        """Take an input. Return for how long the driver may stay away, if it is one that sleeps.

        Such a one skips slots, and comes when a sample is due. While feedback is awaited, all are.
        """
        if policy.due_ns is None or not self._conditions.settings.slot:
            return 0
        awaited = was_due or self._delivery.is_open
        has_slept = was_due and self._intake.gap_ns > 1.5 * self._intake.period.ns
        self._sleeps = has_slept or (self._sleeps and (awaited or self._awaited))
        self._awaited = awaited
        return self._sleeps * max(0, min(policy.due_ns, self._heartbeat_ns) - self._intake.stamp_ns)
