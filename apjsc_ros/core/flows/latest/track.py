"""The newest message of a stream at the base."""

from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.wire.description import Description


class LatestTrack(MessageTrack):
    """It is of use once it has taken its first message."""

    _transit_ns = 0  # that the message took, until a keep-alive says that it is still the newest

    @property
    def is_empty(self) -> bool:
        return self.description.latest is None or self.description.latest.empty

    @property
    def stamp_offset_ns(self) -> int | None:
        description = self.description
        if description.stamp_ns is None:
            return None
        epoch_ns = description.grid.epoch_ns + self._lags.offset_ns - description.delay_us * 1000
        return epoch_ns - description.stamp_ns

    def age_ns(self, now_ns: int) -> int:
        return super().age_ns(now_ns) + self._transit_ns

    def keep_alive(self, now_ns: int) -> None:
        self.heard_ns, self._transit_ns = now_ns, 0

    def take(self, description: Description, payload: bytes, age_ns: int, now_ns: int) -> None:
        """``age_ns`` is how old it was when its last piece left."""
        assert description.latest is not None
        if description.run != self.description.run:
            self._lags = ClockMap()
        self.description, self.payload, self.heard_ns = description, payload, now_ns
        self._transit_ns = age_ns
        self._lags.add(description.grid.epoch_ns + age_ns, now_ns)
        held_up_ns = self._lags.last_lag_ns - self._lags.offset_ns
        self.is_late = not description.latest.lasts and held_up_ns > self.timeout_ns(None)
