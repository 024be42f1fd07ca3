"""What the receiver knows of one stream from one start of its sender."""

from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.receiving.clock import LagClock, SyncedClock
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, message_layout
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS, Description
from apjsc_ros.core.wire.forecast import Forecast, widening_factor
from apjsc_ros.core.wire.packets import SEQUENCES, Frame, is_newer
from apjsc_ros.core.wire.quality import Quality
from apjsc_ros.core.wire.records import Record

OVERDUE = 1.5  # heartbeats
QUALITY_LIFETIME = 5 * SECOND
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


class Arrival(NamedTuple):
    """A record that has been understood, and the packet that brought it."""

    frame: Frame
    record: Record
    description: Description
    forecast: Forecast
    time_ns: int
    payload: bytes = b''


class Track:
    """The newest forecast of a stream, and the clock that it runs on.

    Attributes:
        heard_ns: When news of it last came, a keep-alive included.
        payload: The CDR bytes of a whole message, under ``delivery: latest``.
        is_late: Whether that was so long on its way that it must not be used.
    """

    def __init__(self, arrival: Arrival) -> None:
        self.description = arrival.description
        self.forecast = self._replaced = arrival.forecast
        self.clock = _new_clock(arrival)
        self._quality: tuple[int, Quality] | None = None
        self.replace(arrival)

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

    def quality(self, now_ns: int) -> Quality | None:
        """Return the sender's last report, unless the link has since been too quiet to trust it."""
        if self._quality is None or now_ns - self.heard_ns > OVERDUE * self.silence_ns:
            return None
        time_ns, quality = self._quality
        return quality if now_ns - time_ns < QUALITY_LIFETIME + 2 * self.silence_ns else None

    def is_behind(self, arrival: Arrival) -> bool:
        """Say whether a packet is newer than all that came before."""
        frame, _, description, forecast, _, _ = arrival
        if description.generation != self.description.generation:
            return is_newer(description.generation, self.description.generation, 2**32)
        if forecast.origin_ns != self.forecast.origin_ns:
            return forecast.origin_ns > self.forecast.origin_ns
        return is_newer(frame.sequence, self._sequence, SEQUENCES)

    def replace(self, arrival: Arrival) -> None:
        frame, record, description, forecast, now_ns, self.payload = arrival
        old = self.description
        if description.run != old.run:
            self.clock = _new_clock(arrival)
        comparable = description is old or (
            description.run == old.run and description.layout == old.layout
        )
        self._replaced = self.forecast if comparable else forecast
        self.tag, self.description, self.forecast = record.tag, description, forecast
        self._sequence, self.heard_ns = frame.sequence, now_ns
        delay_ns = description.delay_us * 1000
        self.clock.add(record, frame.sequence, forecast.origin_ns, delay_ns, now_ns)
        lags, latest = self.clock.lags, description.latest
        self.is_late = bool(latest and not latest.latched) and (
            lags.last_lag_ns - lags.offset_ns > self.timeout_ns(None)
        )
        if record.quality:
            self._quality = now_ns, record.quality

    def keep_alive(self, now_ns: int) -> None:
        if self.description.rests:
            self.heard_ns = now_ns

    def ignore(self, arrival: Arrival) -> None:
        """Take a packet that was overtaken. The sender may still base a sync on it."""
        frame, record, description, forecast, now_ns, _ = arrival
        if description.run == self.description.run and frame.sequence != self._sequence:
            self.clock.note(record, frame.sequence, forecast.origin_ns, now_ns)

    def estimate(
        self, now_ns: int, timeout_ns: int | None, shared_clock: bool = False
    ) -> Estimate | None:
        """Return the state at ``now_ns``, or None once the stream has timed out."""
        description, forecast, clock = self.description, self.forecast, self.clock
        offset = clock.offset_ns(now_ns)
        if shared_clock and min(abs(offset), abs(clock.lags.last_lag_ns)) < SHARED_CLOCK_RANGE:
            offset = 0
        age_ns = now_ns - offset - forecast.origin_ns
        if description.rests:
            age_ns = now_ns - self.heard_ns + clock.delay_ns
            if description.latest and (description.latest.empty or self.is_late):
                return None
        overdue = age_ns - clock.delay_ns > self.timeout_ns(timeout_ns)
        # A clock that has stepped back from the last arrival cannot place the forecast either.
        if overdue or now_ns < self.heard_ns - SECOND // 2:
            return None
        tolerances = description.grid.tolerances
        if forecast.widening:
            factor = widening_factor(forecast.widening)
            tolerances = tuple(tolerance * factor for tolerance in tolerances)
        values = forecast.at(now_ns - offset)
        if any(description.domains):
            description.domains.restore(values)
            tolerances = description.domains.absolute(tolerances, values)
        if self.payload:
            return Estimate(
                [], (self.payload,), message_layout(description.layout.type), age_ns, ()
            )
        return Estimate(values, description.held, description.layout, age_ns, tolerances)


def _new_clock(arrival: Arrival) -> LagClock:
    return LagClock() if arrival.frame.version == 1 else SyncedClock()


def current(tracks: Sequence[Track]) -> Track:
    """Choose among the tracks of one stream, oldest first.

    The sender that started last counts, so late packets from before a restart change nothing.
    An earlier one takes over only if it is still heard well after the later one fell silent.
    """
    if len(tracks) == 1:
        return tracks[0]
    chosen, *earlier = reversed(tracks)
    for track in earlier:
        if track.heard_ns - chosen.heard_ns > OVERDUE * chosen.silence_ns:
            chosen = track
    return chosen
