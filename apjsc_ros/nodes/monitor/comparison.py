"""Lining up a signal with its estimate, when the two come at different instants."""

from collections import deque
from collections.abc import Iterator

from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.signal.rotation import align

KEPT = 4096  # of each kind, waiting for the other
LONGEST_GAP = 2 * SECOND  # in the signal, across which it is still interpolated


class Comparison:
    """Pairs each estimate with the signal, interpolated linearly to the estimate's instant."""

    def __init__(self) -> None:
        self.signal: deque[Sample] = deque(maxlen=KEPT)
        self.estimates: deque[Sample] = deque(maxlen=KEPT)

    def clear(self) -> None:
        self.signal.clear()
        self.estimates.clear()

    def pairs(self) -> Iterator[tuple[Sample, list[float]]]:
        """Yield the signal and the estimate's values, for the estimates that the signal passed."""
        signal, estimates = self.signal, self.estimates
        while estimates and signal and estimates[0].stamp_ns <= signal[-1].stamp_ns:
            estimate = estimates.popleft()
            while len(signal) > 1 and signal[1].stamp_ns < estimate.stamp_ns:
                signal.popleft()
            if len(signal) < 2 or signal[0].stamp_ns > estimate.stamp_ns:
                continue
            before, after = signal[0], signal[1]
            layout, gap_ns = after.layout, after.stamp_ns - before.stamp_ns
            if layout != before.layout or not 0 < gap_ns <= LONGEST_GAP:
                continue
            share = (estimate.stamp_ns - before.stamp_ns) / gap_ns
            start = align(before.values, before.values, layout.rotations)
            end = align(after.values, start, layout.rotations)
            values = [a if a == b else a + share * (b - a) for a, b in zip(start, end)]
            known = dict(zip(estimate.layout.channels, estimate.values))
            guess = [known.get(name, float('nan')) for name in layout.channels]
            yield Sample(estimate.stamp_ns, layout, values), align(guess, values, layout.rotations)
