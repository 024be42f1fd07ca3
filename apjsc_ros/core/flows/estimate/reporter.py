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

PERIOD = 3 * SECOND // 4  # under the usual heartbeat, so that each one can carry the reports
SYNC_LIFETIME = 4 * SECOND  # an older exchange is no longer worth reporting
REMINDER = 3 * SECOND  # for a quality that has not changed; the estimator keeps it for longer
SHARE_CHANGE, BOUND_CHANGE = 0.003, 0.1  # that a reader of the diagnostics would notice


class Reporter:
    def __init__(self, path: Path, audit: Audit) -> None:
        self._path, self._audit = path, audit
        self._synced_ns = self._reported_ns = -math.inf
        self._quality: Quality | None = None

    def due(
        self, attempts: Reversible[Attempt], describing: bool, now_ns: int
    ) -> tuple[Sync | None, Quality | None]:
        """Return what should ride on a record now. A description may meet a new estimator."""
        path, sync, quality = self._path, None, None
        haste = (1 - path.loss) ** -2 if path.loss < 1 else math.inf
        if path.has_delay and (describing or (now_ns - self._synced_ns) * haste >= PERIOD):
            sync = _sync(attempts, now_ns)
        if (waited_ns := (now_ns - self._reported_ns) * haste) >= PERIOD:
            quality = self._audit.quality(now_ns)
            if not describing and waited_ns < REMINDER and _is_alike(quality, self._quality):
                quality = None
        return sync, quality

    def note(self, record: Record, receipt: Receipt) -> None:
        """See a record leave. One that is due a sync and has none needs its own arrival timed."""
        if record.quality:
            self._reported_ns, self._quality = receipt.sent_ns, record.quality
        if record.sync:
            self._synced_ns = receipt.sent_ns
        elif self._path.has_delay and receipt.sent_ns - self._synced_ns >= SYNC_LIFETIME:
            receipt.wants_feedback = True


def _is_alike(new: Quality | None, old: Quality | None) -> bool:
    return (
        new is not None
        and old is not None
        and new.cause is old.cause
        and abs(new.share - old.share) < SHARE_CHANGE
        and math.isclose(new.bound, old.bound, rel_tol=BOUND_CHANGE)
    )


def _sync(attempts: Reversible[Attempt], now_ns: int) -> Sync | None:
    for attempt in reversed(attempts):
        receipt = attempt.receipt
        if receipt.delay_ns is not None and attempt.arrived:
            delay_ns = max(0, receipt.sent_ns + receipt.delay_ns - attempt.origin_ns)
            fresh = now_ns - receipt.sent_ns < SYNC_LIFETIME
            return Sync(receipt.sequence, delay_ns) if fresh else None
    return None
