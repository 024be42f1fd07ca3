"""Telling a stream's policy what the link is doing."""

from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.policies.base import Conditions, LinkModel, assumed_loss
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.forecast import widening_factor

LATENCY_MEMORY = 16  # packets


class LinkWatch:
    """The only writer of the link's part of ``conditions``.

    The receiver cannot tell the sender's own latency from the link's, so the time from a sample's
    arrival to its packet's leaving counts as part of the delay.
    """

    def __init__(self, conditions: Conditions, shared: Shared) -> None:
        self._conditions, self._shared = conditions, shared
        self._inputs = ClockMap()
        self._latency_ns = 0.0  # the mean

    def local_ns(self, stamp_ns: int) -> int:
        """Return when a sample with this stamp would arrive at best, on the sender's clock."""
        return stamp_ns + self._inputs.offset_ns

    def note_input(self, stamp_ns: int, now_ns: int) -> None:
        self._inputs.add(stamp_ns, now_ns)

    def note_departure(self, stamp_ns: int, now_ns: int) -> None:
        """See the forecast from a fresh input leave."""
        latency_ns = max(0, now_ns - self.local_ns(stamp_ns))
        self._latency_ns += (latency_ns - self._latency_ns) / LATENCY_MEMORY

    def refresh(self) -> None:
        conditions, settings = self._conditions, self._conditions.settings
        path, spacing_ns = self._shared.connection.path, self._shared.connection.pace.spacing_ns
        loss = assumed_loss(settings, path.loss)
        latency_ns = 0.0 if path.heard_ns is None else self._latency_ns
        conditions.delay_ns, conditions.link = round(path.delays_ns[0]), None
        if settings.channel_aware:
            conditions.success_probability = settings.success_probability or round(1 - loss, 2)
            if loss or path.delays_ns[-1] + latency_ns >= TICK:
                conditions.link = LinkModel(
                    loss, path.delays_ns, latency_ns, path.round_trip_ns or 0.0, spacing_ns
                )
        if (widening := self._shared.widening.steps(settings.priority)) != conditions.widening:
            conditions.widening = widening
            conditions.tolerance = conditions.requested.scaled(widening_factor(widening))
