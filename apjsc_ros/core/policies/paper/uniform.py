"""Sampling at a fixed period. With order 0 this is a throttle with hold."""

from apjsc_ros.core.policies.paper.scheduled import Scheduled
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.forecast import widening_factor


class Uniform(Scheduled):
    """Counts each period from when the last was due, which keeps the average rate exact."""

    def schedule(self, stamp_ns: int) -> int:
        now = self.conditions
        period = self.interval_ns = round(
            now.settings.period * SECOND * widening_factor(now.widening)
        )
        early = self.due_ns - stamp_ns
        if not self.due_ns or not -period < early <= period:
            return stamp_ns + period
        return self.due_ns if early > now.slot_ns / 2 else self.due_ns + period
