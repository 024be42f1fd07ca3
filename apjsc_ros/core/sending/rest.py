"""Telling when an item stands still, so that a keep-alive can stand in for its heartbeats."""

from collections.abc import Sequence

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.sending.sent import Announcement

NEAR = 0.5  # tolerances within which an item counts as where it was
HEARTBEATS = 3  # for which it has to stay there; coming to rest and waking each cost a description
PACED_HEARTBEATS = 30  # the same under a shared budget, where these cost what two descriptions do


class Rest:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._place: Sequence[float] = ()
        self._since_ns = 0

    def holds(self, announcement: Announcement, values: Sequence[float]) -> bool:
        """Say whether the values that a description has are still good."""
        description = announcement.description
        return description.rests and self._is_near(values, description.grid.base)

    def has_begun(self, stamp_ns: int, values: Sequence[float], paced: bool) -> bool:
        """See the values of a forecast that is due. Say whether they have long been the same."""
        if not (self._place and self._is_near(values, self._place)):
            self._place, self._since_ns = values, stamp_ns
        heartbeats = PACED_HEARTBEATS if paced else HEARTBEATS
        return stamp_ns - self._since_ns > (heartbeats - 0.5) * self._conditions.silence_ns

    def _is_near(self, values: Sequence[float], place: Sequence[float]) -> bool:
        return self._conditions.requested.ratio(values, place) < NEAR
