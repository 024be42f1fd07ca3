"""Deciding when a stream needs a new description."""

from collections.abc import Sequence

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.estimate.intake import Intake
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Grid

RENEWAL = 256  # packets; keeps offsets small, and lets a recording be read from the middle
CHAINED_RENEWAL = 2048  # where offsets cost nothing, and a description is a second of the link
NARROW = 4000  # bytes a second, below which shorter forecasts are worth the CPU at both ends


class Announcer:
    """Keeps a stream's description true. Channels that stand still live in it, at no cost."""

    def __init__(self, name: str, item: str, shared: Shared) -> None:
        self.run = shared.tags.count  # so that an item which has left and comes back starts afresh
        self._name, self._item, self._shared = name, item, shared
        self.current: Announcement | None = None  # with None, the next forecast gets a new one
        self._still: list[int] = []  # the channels that have not changed since then

    def cover(
        self, intake: Intake, values: Sequence[float], conditions: Conditions, now_ns: int
    ) -> Announcement:
        """Return a description on which a forecast from the newest sample can build."""
        link, layout, held = self._shared.connection, intake.layout, intake.held
        domains, moving = intake.linearizer.domains, set[int]()
        if (current := self.current) is not None:
            old, base = current.description, current.description.grid.base
            self._still = [c for c in self._still if not _differs(values[c], base[c])]
            moving = set(range(len(values))).difference(self._still)
            is_worn = current.packets >= (CHAINED_RENEWAL if old.grid.chained else RENEWAL)
            is_mistimed = abs(conditions.silence_ns / 1e6 - old.silence_ms) > old.silence_ms / 2
            is_true = (held, domains) == (old.held, old.domains) and moving <= {*old.grid.moving}
            if is_true and not (is_worn or is_mistimed):
                return current
            moving.update(() if is_worn else old.grid.moving)

        tolerances, channels = conditions.requested.limits, tuple(sorted(moving))
        chained = bool(moving) and link.pace.rate < NARROW
        grid = Grid(intake.stamp_ns, tuple(values), tolerances, channels, layout.rotations, chained)
        counters = self._shared.counters(self.run, conditions.silence_ns)
        new = Description(self._name, layout, held, grid, *counters, self._item, domains)
        self.current = self._shared.tags.announce(new, new.encode(), now_ns)
        self._still = list(range(len(values)))
        return self.current


def _differs(one: float, other: float) -> bool:
    return one != other and (one == one or other == other)  # NaN does not differ from NaN
