"""What the receiver knows of one stream from one start of its sender."""

from collections.abc import Iterable
from typing import NamedTuple

from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast, widening_factor
from apjsc_ros.core.wire.packets import SEQUENCES, is_newer

TIMEOUT_HEARTBEATS = 3
SHARED_CLOCK_RANGE = SECOND  # stamps further off than this come from another clock after all


class Estimate(NamedTuple):
    """A stream's state at one instant.

    Attributes:
        age_ns: The age of information: the time since the sample that this builds on.
        tolerances: What the sender aims at for each channel, after any widening.
    """

    values: list[float]
    held: Held
    layout: Layout
    age_ns: int
    tolerances: tuple[float, ...]


class Track:
    """The newest forecast of a stream, and the clock that it runs on."""

    def __init__(
        self, tag: int, description: Description, forecast: Forecast, sequence: int, now_ns: int
    ) -> None:
        self.description = description
        self.forecast = self._replaced = forecast
        self._clock = ClockMap()
        self.replace(tag, description, forecast, sequence, now_ns)

    @property
    def silence_ns(self) -> int:
        return self.description.silence_ms * 1_000_000

    def timeout_ns(self, given_ns: int | None) -> int:
        return TIMEOUT_HEARTBEATS * self.silence_ns if given_ns is None else given_ns

    @property
    def last_error(self) -> float:
        """How wrong the estimate turned out to be when the last packet came, in tolerances."""
        grid, time_ns = self.description.grid, self.forecast.origin_ns
        factor = widening_factor(self._replaced.widening)
        tolerance = Tolerance(grid.tolerances, grid.rotations).scaled(factor)
        return tolerance.ratio(self.forecast.at(time_ns), self._replaced.at(time_ns))

    def is_behind(self, description: Description, forecast: Forecast, sequence: int) -> bool:
        """Say whether a packet is newer than all that came before."""
        if description.generation != self.description.generation:
            return is_newer(description.generation, self.description.generation, 2**32)
        if forecast.origin_ns != self.forecast.origin_ns:
            return forecast.origin_ns > self.forecast.origin_ns
        return is_newer(sequence, self._sequence, SEQUENCES)

    def replace(
        self, tag: int, description: Description, forecast: Forecast, sequence: int, now_ns: int
    ) -> None:
        if description.run != self.description.run:
            self._clock = ClockMap()
        comparable = (description.run, description.layout) == (
            self.description.run,
            self.description.layout,
        )
        self._replaced = self.forecast if comparable else forecast
        self.tag, self.description, self.forecast = tag, description, forecast
        self._sequence, self.heard_ns = sequence, now_ns
        self._clock.add(forecast.origin_ns, now_ns, description.delay_us * 1000)

    def estimate(
        self, now_ns: int, timeout_ns: int | None, shared_clock: bool = False
    ) -> Estimate | None:
        """Return the state at ``now_ns``, or None once the stream has timed out."""
        description, forecast, offset = self.description, self.forecast, self._clock.offset_ns
        if shared_clock and min(abs(offset), abs(self._clock.last_lag_ns)) < SHARED_CLOCK_RANGE:
            offset = 0
        age_ns = now_ns - offset - forecast.origin_ns
        overdue = age_ns - description.delay_us * 1000 > self.timeout_ns(timeout_ns)
        # A clock that has stepped back from the last arrival cannot place the forecast either.
        if overdue or now_ns < self.heard_ns - SECOND // 2:
            return None
        tolerances = description.grid.tolerances
        if forecast.widening:
            factor = widening_factor(forecast.widening)
            tolerances = tuple(tolerance * factor for tolerance in tolerances)
        values = forecast.at(now_ns - offset)
        return Estimate(values, description.held, description.layout, age_ns, tolerances)


def current(tracks: Iterable[Track]) -> Track:
    """Choose among the tracks of one stream, oldest first.

    The sender that started last counts, so late packets from before a restart change nothing.
    An earlier one takes over only if it is still heard well after the later one fell silent.
    """
    chosen, *earlier = reversed(list(tracks))
    for track in earlier:
        if track.heard_ns - chosen.heard_ns > 1.5 * chosen.silence_ns:
            chosen = track
    return chosen
