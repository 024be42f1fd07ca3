"""Telling when an item stands still, so that a keep-alive can stand in for its heartbeats."""

from collections.abc import Sequence

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.policies.base import Conditions

NEAR = 0.5  # tolerances within which an item counts as where it was
HEARTBEATS = 7  # for which it has to stay there; resting and waking each cost a description


class Rest:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._place: Sequence[float] = ()
        self._since_ns = 0
        self._held: tuple[Announcement, Sequence[float]] | None = None  # the last that was good

    def holds(self, announcement: Announcement, values: Sequence[float]) -> bool:
        """Say whether the values that a description has are still good."""
        if not (description := announcement.description).rests:
            return False
        if self._held and self._held[0] is announcement and self._held[1] == values:
            return True  # most that rest do so to the last bit
        is_near = self._is_near(values, description.grid.base)
        self._held = (announcement, values) if is_near else None
        return is_near

    def has_begun(self, stamp_ns: int, values: Sequence[float]) -> bool:
        """See the values of a forecast that is due. Say whether they have long been the same."""
        if not (self._place and self._is_near(values, self._place)):
            self._place, self._since_ns = values, stamp_ns
        return stamp_ns - self._since_ns > (HEARTBEATS - 0.5) * self._conditions.silence_ns

    def _is_near(self, values: Sequence[float], place: Sequence[float]) -> bool:
        return self._conditions.requested.ratio(values, place) < NEAR
