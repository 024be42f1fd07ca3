"""What a stream tells the estimator beside its forecasts: the clocks' offset, and its quality."""

import math
from collections.abc import Reversible

from apjsc_ros.core.sending.audit import Audit
from apjsc_ros.core.sending.link_estimate import LinkEstimate
from apjsc_ros.core.sending.sent import SentPacket, Transmission
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.quality import Quality
from apjsc_ros.core.wire.records import Record, Sync

PERIOD = 3 * SECOND // 4  # under the usual heartbeat, so that each one carries the reports
SYNC_PERIOD = SECOND // 4
SYNC_LIFETIME = 5 * SECOND  # an older exchange is no longer worth reporting


class Reporter:
    def __init__(self, link: LinkEstimate, audit: Audit) -> None:
        self._link, self._audit = link, audit
        self._synced_ns = self._reported_ns = self._asked_ns = -math.inf

    def due(
        self, attempts: Reversible[Transmission], describing: bool, now_ns: int
    ) -> tuple[Sync | None, Quality | None]:
        """Return what should ride on a record now. A description may meet a new estimator."""
        link, sync, quality = self._link, None, None
        if link.is_perfect:
            return sync, quality
        urgent = describing or not link.clock.is_settled
        if not link.is_instant and (urgent or now_ns - self._synced_ns >= SYNC_PERIOD):
            sync = _sync(attempts, now_ns)
        if now_ns - self._reported_ns >= PERIOD * (1 - link.loss) ** 2:
            quality = self._audit.quality(now_ns)
        return sync, quality

    def note(self, record: Record, packet: SentPacket) -> bool:
        """See a record leave. Return whether the stream's clock needs an answer to it."""
        link, now_ns = self._link, packet.sent_ns
        if record.sync:
            self._synced_ns = now_ns
        if record.quality:
            self._reported_ns = now_ns
        due = not link.is_instant and (
            now_ns - self._asked_ns >= PERIOD or link.clock.probe_period_ns < math.inf
        )
        if due or packet.wants_feedback:
            self._asked_ns = now_ns
        return due


def _sync(attempts: Reversible[Transmission], now_ns: int) -> Sync | None:
    for attempt in reversed(attempts):
        packet = attempt.packet
        if attempt.arrived and packet.delay_ns is not None:
            delay_ns = max(0, packet.sent_ns + packet.delay_ns - attempt.origin_ns)
            fresh = now_ns - packet.sent_ns < SYNC_LIFETIME
            return Sync(packet.sequence, delay_ns) if fresh else None
    return None
