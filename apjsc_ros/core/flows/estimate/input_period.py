"""Measuring how often a stream's samples come."""

from apjsc_ros.core.signal.layout import SECOND

MEMORY = 64  # inputs over which the period is averaged


class InputPeriod:
    """The mean gap between stamps, unless it is given. ``ns`` is 1 until it is known."""

    def __init__(self) -> None:
        self.ns = 1.0
        self._given = self._paused = False
        self._gaps = 0

    def give(self, seconds: float | None) -> None:
        """Take the period from a setting, or with None go on measuring it."""
        self._given = seconds is not None
        if seconds is not None:
            self.ns = seconds * SECOND

    def add(self, gap_ns: int, heartbeat_ns: int) -> None:
        if self._given:
            return
        # One long gap is a pause in the input. Two in a row are its new period.
        if self._gaps and gap_ns > heartbeat_ns and gap_ns > 4 * self.ns:
            if not self._paused:
                self._paused = True
                return
            self._gaps = 0
        self._paused = False
        if self._gaps < MEMORY:
            self._gaps += 1
        self.ns += (gap_ns - self.ns) / self._gaps
