"""What one end has refused, so that it can say so again in each answer."""

from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.signal.layout import MAX_ITEMS, SECOND

MEMORY = 60 * SECOND  # half the time before a tag is used again


class Refusals:
    """A refusal lasts while it is asked about. One at a limit lapses, since room may come free."""

    def __init__(self) -> None:
        self._known = Lru[int, tuple[Refusal, int]](MAX_ITEMS)  # by key, with the time

    def add(self, key: int, refusal: Refusal, now_ns: int) -> None:
        self._known.put(key, (refusal, now_ns))

    def discard(self, key: int) -> None:
        self._known.pop(key, None)

    def get(self, key: int, now_ns: int) -> Refusal | None:
        refusal, time_ns = self._known.get(key, (None, 0))
        if refusal is None or not 0 <= now_ns - time_ns < MEMORY:
            return None
        if refusal is not Refusal.OVER_LIMIT:
            self._known[key] = refusal, now_ns
        return refusal
