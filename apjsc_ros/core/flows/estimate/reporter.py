"""What a stream tells the estimator beside its forecasts: the clocks' offset, and its quality."""

import math
from collections.abc import Reversible

from apjsc_ros.core.flows.estimate.attempt import Attempt
from apjsc_ros.core.flows.estimate.audit import Audit
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.quality import Quality
from apjsc_ros.core.wire.records import Record, Sync

SYNC_PERIOD = 3 * SECOND // 4  # under the usual heartbeat, so that each one can carry a sync
SYNC_LIFETIME = 4 * SECOND  # an older exchange is no longer worth reporting
QUALITY_PERIOD = 7 * SECOND // 4  # under two of those, and a tenth of the time that it sums up


class Reporter:
    def __init__(self, path: Path, audit: Audit) -> None:
        self._path, self._audit = path, audit
        self._synced_ns = self._reported_ns = -math.inf

    def due(
        self, attempts: Reversible[Attempt], describing: bool, now_ns: int
    ) -> tuple[Sync | None, Quality | None]:
        """Return what should ride on a record now. A description may meet a new estimator."""
        path, sync, quality = self._path, None, None
        chance = path.answer_chance  # under loss they go more often, so that as many arrive
        if path.has_delay and (describing or now_ns - self._synced_ns >= chance * SYNC_PERIOD):
            sync = _sync(attempts, now_ns)
        if now_ns - self._reported_ns >= chance * (SYNC_PERIOD if describing else QUALITY_PERIOD):
            quality = self._audit.quality(now_ns)
        return sync, quality

    def note(self, record: Record, receipt: Receipt) -> None:
        """See a record leave. One that is due a sync and has none needs its own arrival timed."""
        if record.quality:
            self._reported_ns = receipt.sent_ns
        if record.sync:
            self._synced_ns = receipt.sent_ns
        elif self._path.has_delay and receipt.sent_ns - self._synced_ns >= SYNC_LIFETIME:
            receipt.wants_feedback = True


def _sync(attempts: Reversible[Attempt], now_ns: int) -> Sync | None:
    for attempt in reversed(attempts):
        receipt, is_fresh = attempt.receipt, now_ns - attempt.receipt.sent_ns < SYNC_LIFETIME
        if is_fresh and receipt.delay_ns is not None and attempt.arrived:
            arrival_ns = receipt.sent_ns + receipt.delay_ns
            return Sync(receipt.sequence, max(0, arrival_ns - attempt.origin_ns))
    return None
