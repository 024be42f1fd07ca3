"""Telling a stream's policy what the link and the byte budget are doing."""

from collections.abc import Callable

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.sending.link_estimate import LinkEstimate
from apjsc_ros.core.sending.recovery import OutgoingForecast
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.wire.forecast import widening_factor

LEAST_SUCCESS = 0.25  # a learned p_s below this means an outage, which sending early cannot mend


class LinkWatch:
    """The only writer of the link's part of ``conditions``.

    The receiver cannot tell the sender's own latency from the link's, so the least time from a
    sample's arrival to its packet's leaving counts as part of the delay.
    """

    def __init__(
        self, conditions: Conditions, link: LinkEstimate, widening: Callable[[float], int]
    ) -> None:
        self._conditions, self._link, self._widening = conditions, link, widening
        self._tolerance = conditions.tolerance
        self._inputs, self._packets = ClockMap(), ClockMap()

    def note_input(self, stamp_ns: int, now_ns: int) -> None:
        self._inputs.add(stamp_ns, now_ns)

    def refresh(self, last: OutgoingForecast | None) -> None:
        conditions, settings, link = self._conditions, self._conditions.settings, self._link
        if settings.channel_aware:
            learned = max(LEAST_SUCCESS, round(link.success_probability, 2))
            conditions.success_probability = settings.success_probability or learned
        # Waits for the budget vary, and reporting each would spend it on descriptions.
        if last and last.sent_ns is not None and not conditions.widening:
            self._packets.add(last.stamp_ns, last.sent_ns)
        latency_ns = max(0, self._packets.offset_ns - self._inputs.offset_ns)
        conditions.delay_ns = link.delay_ns + latency_ns
        if (widening := self._widening(settings.priority)) != conditions.widening:
            conditions.widening = widening
            conditions.tolerance = self._tolerance.scaled(widening_factor(widening))
