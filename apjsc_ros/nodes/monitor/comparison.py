"""Lining up a signal with its estimate, when the two come at different instants."""

from collections import deque
from collections.abc import Iterator

from apjsc_ros.core.flows.estimate.track import SHARED_CLOCK_RANGE
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.core.signal.rotation import align
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.messages.cdr import Reading

KEPT = 4096  # of each kind, waiting for the other
LONGEST_GAP = 2 * SECOND  # in the signal, across which it is still interpolated


class Comparison:
    """Pairs one item's estimates with its signal, interpolated linearly to their instants."""

    def __init__(self) -> None:
        self.signal: deque[Sample] = deque(maxlen=KEPT)
        self.estimates: deque[tuple[int, dict[str, float]]] = deque(maxlen=KEPT)
        self.measure: tuple[Layout, Tolerance] | None = None
        self.heard_ns = 0
        self._timebase, self._run, self._clock_map = Timebase(live=True), 0, ClockMap()

    def add_signal(self, reading: Reading, published_ns: int, sim_time: bool) -> None:
        """Put the signal on this node's clock, as the estimator does with its forecasts."""
        self.heard_ns = published_ns
        if (time_ns := self._timebase.place(reading[0], published_ns)) is None:
            return
        if self._timebase.run != self._run:
            self._run, self._clock_map = self._timebase.run, ClockMap()
            self.signal.clear()
            self.estimates.clear()
        self._clock_map.add(time_ns, published_ns)
        if not (sim_time and abs(published_ns - time_ns) < SHARED_CLOCK_RANGE):
            time_ns += self._clock_map.offset_ns
        self.signal.append(Sample(time_ns, *reading[1:]))

    def add_estimate(self, time_ns: int, values: dict[str, float]) -> None:
        """Take the values of a message, if they are about this item."""
        if self.signal and not values.keys().isdisjoint(self.signal[-1].layout.channels):
            if self.estimates and time_ns < self.estimates[-1][0]:
                self.estimates.clear()
            self.estimates.append((time_ns, values))

    def pairs(self) -> Iterator[tuple[Sample, list[float]]]:
        """Yield the signal and the estimate's values, for the estimates that the signal passed."""
        signal, estimates = self.signal, self.estimates
        while estimates and signal and estimates[0][0] <= signal[-1].stamp_ns:
            time_ns, known = estimates.popleft()
            while len(signal) > 1 and signal[1].stamp_ns < time_ns:
                signal.popleft()
            if len(signal) < 2 or signal[0].stamp_ns > time_ns:
                continue
            before, after = signal[0], signal[1]
            layout, gap_ns = after.layout, after.stamp_ns - before.stamp_ns
            if layout != before.layout or not 0 < gap_ns <= LONGEST_GAP:
                continue
            share = (time_ns - before.stamp_ns) / gap_ns
            start = align(before.values, before.values, layout.rotations)
            end = align(after.values, start, layout.rotations)
            values = [a if a == b else a + share * (b - a) for a, b in zip(start, end)]
            guess = [known.get(name, float('nan')) for name in layout.channels]
            yield Sample(time_ns, layout, values), align(guess, values, layout.rotations)
