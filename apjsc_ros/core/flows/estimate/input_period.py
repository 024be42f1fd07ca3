"""Measuring how often a stream's samples come."""

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND

MEMORY = 64  # inputs over which the period is averaged


class InputPeriod:
    """The mean gap between stamps, unless it is given. ``ns`` is 1 until it is known."""

    def __init__(self) -> None:
        self.ns, self._gaps, self._paused = 1.0, 0, False

    def configure(self, settings: Settings) -> None:
        self._is_given, self._heartbeat_ns = bool(settings.slot), settings.heartbeat * SECOND
        self.ns = settings.slot * SECOND if settings.slot else self.ns

    def add(self, gap_ns: int) -> None:
        if self._is_given or not gap_ns:
            return
        # One long gap is a pause in the input. Two in a row are its new period.
        is_long = self._gaps > 0 and gap_ns > self._heartbeat_ns and gap_ns > 4 * self.ns
        self._paused = is_long and not self._paused
        if not self._paused:
            self._gaps = 1 if is_long else self._gaps + (self._gaps < MEMORY)
            self.ns += (gap_ns - self.ns) / self._gaps
