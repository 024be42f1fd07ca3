"""Telling a stream's policy what the link is doing."""

from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.policies.base import LEAST_SUCCESS, Conditions, LinkModel
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import widening_factor

WAIT = 0.3  # of the time between packets; a forecast is made late, but its input may have waited
LATENCY_MEMORY = 16  # packets


class LinkWatch:
    """The only writer of the link's part of ``conditions``.

    The receiver cannot tell the sender's own latency from the link's, so the time from a sample's
    arrival to its packet's leaving counts as part of the delay.

    Attributes:
        least_latency_ns: The least recent such time.
    """

    def __init__(self, conditions: Conditions, shared: Shared) -> None:
        self.least_latency_ns = 0
        self._conditions, self._shared = conditions, shared
        self._inputs, self._packets = ClockMap(), ClockMap()
        self._latency_ns = 0.0  # the mean

    def local_ns(self, stamp_ns: int) -> int:
        """Return when a sample with this stamp would arrive at best, on the sender's clock."""
        return stamp_ns + self._inputs.offset_ns

    def note_input(self, stamp_ns: int, now_ns: int) -> None:
        self._inputs.add(stamp_ns, now_ns)

    def note_departure(self, stamp_ns: int, now_ns: int) -> None:
        """See a forecast leave that did not have to wait for the link."""
        self._packets.add(stamp_ns, now_ns)
        self.least_latency_ns = max(0, self._packets.offset_ns - self._inputs.offset_ns)
        latency_ns = max(0, now_ns - self.local_ns(stamp_ns))
        self._latency_ns += (latency_ns - self._latency_ns) / LATENCY_MEMORY

    def refresh(self) -> None:
        conditions, settings = self._conditions, self._conditions.settings
        path, spacing_ns = self._shared.connection.path, self._shared.connection.pace.spacing_ns
        conditions.delay_ns = round(path.delays_ns[0]) + self.least_latency_ns
        if settings.channel_aware:
            given = settings.success_probability
            learned = max(LEAST_SUCCESS, round(path.success_probability, 2))
            conditions.success_probability = given or learned
            loss = min(1 - LEAST_SUCCESS, 1 - given if given else path.loss)
            latency_ns = max(WAIT * spacing_ns, 0.0 if path.heard_ns is None else self._latency_ns)
            conditions.link = None
            if loss or path.delays_ns[-1] + latency_ns >= TICK:
                conditions.link = LinkModel(
                    loss, path.delays_ns, latency_ns, path.round_trip_ns or 0.0, spacing_ns
                )
        if (widening := self._shared.widening.steps(settings.priority)) != conditions.widening:
            conditions.widening = widening
            conditions.tolerance = conditions.requested.scaled(widening_factor(widening))
