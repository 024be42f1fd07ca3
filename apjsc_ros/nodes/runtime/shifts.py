"""By how much the stamps of the far end's whole messages move."""

from apjsc_ros.core.ends.fleet import MAX_ROBOTS
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.signal.layout import SECOND

SLACK = SECOND // 50  # a link's jitter, and one period of a usual tf


class Shifts:
    """Holds a shift still, so that an image and its camera_info keep equal stamps.

    Clocks that agree as well as the link can tell give no shift at all.
    """

    def __init__(self) -> None:
        self._last = Lru[int, int](MAX_ROBOTS)

    def settle(self, session: int, measured_ns: int) -> int:
        last_ns = self._last.get(session, 0)
        near = (each for each in (0, last_ns) if abs(measured_ns - each) <= SLACK)
        return self._last.put(session, next(near, measured_ns))
