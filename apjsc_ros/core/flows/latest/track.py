"""The newest message of a stream at the base."""

from apjsc_ros.core.flows.track import Estimate, Track
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast


class MessageTrack(Track):
    """It is of use once it has taken its first message.

    Attributes:
        payload: The CDR bytes of that, unless its description holds all of it.
        is_late: Whether it was so long on its way that it must not be used.
    """

    def __init__(self, description: Description) -> None:
        self.description, self.payload, self.is_late = description, b'', False
        self._lags = ClockMap()

    @property
    def is_empty(self) -> bool:
        return self.description.latest is None or self.description.latest.empty

    @property
    def stamp_offset_ns(self) -> int | None:
        """What puts a stamp of the message on the receiver's clock, if it has stamps."""
        description = self.description
        if description.stamp_ns is None:
            return None
        epoch_ns = description.grid.epoch_ns + self._lags.offset_ns - description.delay_us * 1000
        return epoch_ns - description.stamp_ns

    def take(self, description: Description, payload: bytes, age_ns: int, now_ns: int) -> None:
        """``age_ns`` is how old it was when its last piece left."""
        assert description.latest is not None
        if description.run != self.description.run:
            self._lags = ClockMap()
        self.description, self.payload, self.heard_ns = description, payload, now_ns
        self._lags.add(description.grid.epoch_ns + age_ns, now_ns)
        held_up_ns = self._lags.last_lag_ns - self._lags.offset_ns
        self.is_late = not description.latest.lasts and held_up_ns > self.timeout_ns(None)

    def estimate(self, now_ns: int, timeout_ns: int | None) -> Estimate | None:
        description, age_ns = self.description, now_ns - self.heard_ns
        if self.is_empty or self.is_late or self.has_timed_out(age_ns, timeout_ns, now_ns):
            return None
        if self.payload:
            layout = message_layout(description.layout.type)
            return Estimate([], (self.payload,), layout, age_ns, ())
        grid = description.grid
        values = Forecast(grid, grid.epoch_ns, []).at(grid.epoch_ns)
        return Estimate(values, description.held, description.layout, age_ns, grid.tolerances)
