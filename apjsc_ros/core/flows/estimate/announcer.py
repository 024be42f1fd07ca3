"""Deciding when a stream needs a new description."""

from collections.abc import Sequence

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.signal.domains import Domains
from apjsc_ros.core.signal.layout import Held, Layout
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Grid

RENEWAL = 256  # packets; keeps offsets small, and lets a recording be read from the middle
CHAINED_RENEWAL = 2048  # where offsets cost nothing, and a description is a second of the link
# A delay that is off by more than this is corrected at once, and by a tenth of it in a while.
DELAY_SLACK_US = 4000
A_WHILE = 16  # packets
NARROW = 4000  # bytes a second, below which shorter forecasts are worth the CPU at both ends
U32 = 2**32 - 1


class Announcer:
    """Keeps a stream's description true. Channels that stand still live in it, at no cost."""

    def __init__(self, name: str, item: str, shared: Shared) -> None:
        # An item that has left and comes back must count on from where the estimator knows it.
        self.run = self._generation = shared.tags.count
        self._name, self._item, self._shared = name, item, shared
        self._current: Announcement | None = None
        self._resting: list[int] = []
        self._unchanged: list[int] = []  # moving in name, but not since the description

    @property
    def current(self) -> Announcement | None:
        return self._current

    def invalidate(self) -> None:
        self._current = None

    def cover(
        self,
        stamp_ns: int,
        values: Sequence[float],
        held: Held,
        layout: Layout,
        domains: Domains,
        conditions: Conditions,
        now_ns: int,
    ) -> Announcement:
        """Return a description on which a forecast from this sample can build."""
        silence_ms = min(U32, round(conditions.silence_ns / 1e6))
        delay_us = min(U32, conditions.delay_ns // 1000)
        moving: set[int] = set()
        if self._current is not None:
            old = self._current.description
            base = old.grid.base
            woken = [c for c in self._resting if _differs(values[c], base[c])]
            if self._unchanged:
                self._unchanged = [c for c in self._unchanged if not _differs(values[c], base[c])]
            slack_us = DELAY_SLACK_US / (10 if self._current.packets >= A_WHILE else 1)
            is_worn = self._current.packets >= (CHAINED_RENEWAL if old.grid.chained else RENEWAL)
            unsynced = not self._shared.connection.path.has_delay  # else syncs tell it
            if not (
                woken
                or held != old.held
                or domains != old.domains
                or is_worn
                or abs(silence_ms - old.silence_ms) > old.silence_ms / 2
                or (unsynced and abs(delay_us - old.delay_us) > max(slack_us, old.delay_us / 4))
            ):
                return self._current
            moving = {*old.grid.moving, *woken}
            if is_worn:
                moving.difference_update(self._unchanged)

        tolerances, channels = conditions.requested.limits, tuple(sorted(moving))
        chained = bool(moving) and self._shared.connection.pace.rate < NARROW
        grid = Grid(stamp_ns, tuple(values), tolerances, channels, layout.rotations, chained)
        self._generation += 1
        counters = self._shared.connection.session, self._generation, self.run
        timing = silence_ms, delay_us
        new = Description(self._name, layout, held, grid, *counters, *timing, self._item, domains)
        self._current = self._shared.tags.announce(new, new.encode(), now_ns)
        self._resting = [channel for channel in range(len(values)) if channel not in moving]
        self._unchanged = list(moving)
        return self._current


def _differs(one: float, other: float) -> bool:
    return one != other and (one == one or other == other)  # NaN does not differ from NaN
