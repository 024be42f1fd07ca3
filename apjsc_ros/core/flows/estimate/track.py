"""The newest forecast of a stream at the base, and the clock that it runs on."""

from apjsc_ros.core.flows.estimate.clock import LagClock, SyncedClock
from apjsc_ros.core.flows.track import OVERDUE, Estimate, Track
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast, widening_factor
from apjsc_ros.core.wire.packets import SEQUENCES, is_newer
from apjsc_ros.core.wire.quality import Quality
from apjsc_ros.core.wire.records import Record

REMEMBERED = 48  # forecasts that later ones may be coded against; a sender keeps 32
QUALITY_LIFETIME = 5 * SECOND
SHARED_CLOCK_RANGE = SECOND  # stamps further off than this come from another clock after all


class ForecastTrack(Track):
    """It is of use once it has taken its first record. ``synced`` is false in wire version 1."""

    def __init__(self, description: Description, forecast: Forecast, synced: bool) -> None:
        self.description = description
        self.forecast = self._replaced = forecast
        self.clock = SyncedClock() if synced else LagClock()
        self._sequence: int | None = None
        self._earlier = Lru[tuple[int, int], Forecast](REMEMBERED)  # by generation and sequence
        self._quality: tuple[int, Quality | None] = 0, None  # and when it came

    @property
    def last_error(self) -> float:
        """How wrong the estimate turned out to be when the last packet came, in tolerances."""
        grid, time_ns = self.description.grid, self.forecast.origin_ns
        factor = widening_factor(self._replaced.widening)
        tolerance = Tolerance(grid.tolerances, grid.rotations).scaled(factor)
        return tolerance.ratio(self.forecast.at(time_ns), self._replaced.at(time_ns))

    def quality(self, now_ns: int) -> Quality | None:
        """Return the sender's last report, unless the link has since been too quiet to trust it."""
        time_ns, quality = self._quality
        is_fresh = now_ns - time_ns < QUALITY_LIFETIME + 2 * self.silence_ns
        return quality if is_fresh and now_ns - self.heard_ns <= OVERDUE * self.silence_ns else None

    def read(self, data: bytes, sequence: int) -> Forecast:
        """Decode a forecast on its description. Raises UnknownEarlierError if it lacks another."""
        description = self.description
        if not description.grid.chained:
            return coding.decode(data, description.grid)
        earlier, generation = self._earlier, description.generation
        earlier.pop((generation, sequence), None)
        return coding.decode(
            data,
            description.grid,
            lambda back: earlier.get((generation, (sequence - back) % SEQUENCES)),
        )

    def take(
        self,
        description: Description,
        forecast: Forecast,
        record: Record,
        sequence: int,
        now_ns: int,
    ) -> None:
        """Follow a forecast, unless it was overtaken."""
        old = self.description
        if description.grid.chained:
            self._earlier.put((description.generation, sequence), forecast)
        if not self._is_behind(description, forecast, sequence):
            return
        if description.run != old.run:
            self.clock = type(self.clock)()
        comparable = description is old or (
            description.run == old.run and description.layout == old.layout
        )
        self._replaced = self.forecast if comparable else forecast
        self.description, self.forecast = description, forecast
        self._sequence, self.heard_ns = sequence, now_ns
        self.clock.add(record, sequence, forecast.origin_ns, description.delay_us * 1000, now_ns)
        if record.quality:
            self._quality = now_ns, record.quality

    def estimate(
        self, now_ns: int, timeout_ns: int | None, shared_clock: bool = False
    ) -> Estimate | None:
        description, forecast, clock = self.description, self.forecast, self.clock
        offset = clock.offset_ns(now_ns)
        if shared_clock and min(abs(offset), abs(clock.lags.last_lag_ns)) < SHARED_CLOCK_RANGE:
            offset = 0
        age_ns = now_ns - offset - forecast.origin_ns
        if description.rests:
            age_ns = now_ns - self.heard_ns + clock.delay_ns
        if self.has_timed_out(age_ns - clock.delay_ns, timeout_ns, now_ns):
            return None
        tolerances = description.grid.tolerances
        if forecast.widening:
            factor = widening_factor(forecast.widening)
            tolerances = tuple(tolerance * factor for tolerance in tolerances)
        values = forecast.at(now_ns - offset)
        if any(description.domains):
            description.domains.restore(values)
            tolerances = description.domains.absolute(tolerances, values)
        return Estimate(values, description.held, description.layout, age_ns, tolerances)

    def _is_behind(self, description: Description, forecast: Forecast, sequence: int) -> bool:
        if description.generation != self.description.generation:
            return description.follows(self.description)
        if forecast.origin_ns != self.forecast.origin_ns:
            return forecast.origin_ns > self.forecast.origin_ns
        return self._sequence is None or is_newer(sequence, self._sequence, SEQUENCES)
