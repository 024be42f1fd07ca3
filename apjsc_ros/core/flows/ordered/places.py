"""How far each ordered flow has come. It outlives the track, so a long outage repeats nothing."""

from dataclasses import dataclass, field, replace

from apjsc_ros.core.lru import Lru
from apjsc_ros.core.wire.description import Description

MOST_PLACES = 10_000  # five times the streams of an estimator


@dataclass(slots=True)
class Place:
    """The index of the next message, and how many before it were not passed on."""

    next: int
    missed: int = 0


@dataclass(frozen=True)
class Places:
    scope: str = ''
    known: Lru[tuple[str, str, int, int], Place] = field(default_factory=lambda: Lru(MOST_PLACES))

    def within(self, scope: str) -> 'Places':
        """Return a view that no robot of another ``scope`` can reach into."""
        return replace(self, scope=scope)

    def of(self, description: Description, settled: tuple[int, int]) -> Place:
        """A flow that is new here goes on from where an earlier receiver left it."""
        key = self.scope, description.id, description.session, description.run
        return self.known.put(key, self.known.get(key, Place(*settled)))
