"""What the errors at a policy's own instants say about the signal: steps, and noise."""

import math
from collections.abc import Mapping

SURPRISE = 4  # tolerances; a smaller miss is no step, however sudden
SUDDEN = 8  # times the channel's last two misses, once the longer interval is allowed for
MEMORY = 12  # samples over which noise is told from curvature
NOISY = -0.3  # noise gives neighbouring misses a correlation of -0.5 to -0.86; a curve, above 0
MILD = 1.5  # tolerances; a larger usual miss may be a signal that is sampled too slowly


class Misses:
    """Follows each channel's signed error in tolerances.

    Attributes:
        since_surprise: Samples since the last that was missed by far.
    """

    def __init__(self) -> None:
        self.since_surprise = math.inf
        self._last: Mapping[int, float] = {}
        self._before: Mapping[int, float] = {}
        self._growths = math.inf, math.inf  # Y at those two
        self._correlation = self._usual = 0.0
        self._count = 0

    @property
    def is_noise(self) -> bool:
        """Whether the error keeps changing sign, which that of a smooth signal does not."""
        return self._count >= MEMORY // 2 and self._correlation < NOISY

    @property
    def is_mild_noise(self) -> bool:
        return self.is_noise and self._usual < MILD

    def add(self, misses: Mapping[int, float], growth: float) -> list[int]:
        """Take a sample's misses, and the paper's Y there. Return the channels that stepped."""
        last, before, products, squares, worst = self._last, self._before, 0.0, 0.0, 0.0
        for channel, miss in misses.items():
            earlier = last.get(channel, 0.0)
            products += miss * earlier
            squares += miss * miss + earlier * earlier
            worst = max(worst, abs(miss))
        steps, surprise = [], worst > SURPRISE and self._count > 0  # the first is of a mere hold
        if surprise:
            near, far = (SUDDEN * max(1, growth / each) for each in self._growths)
            for channel, miss in misses.items():
                usual = max(near * abs(last.get(channel, 0.0)), far * abs(before.get(channel, 0.0)))
                if abs(miss) > max(SURPRISE, usual):
                    steps.append(channel)
        self._last, self._before, self._growths = misses, last, (growth, self._growths[0])
        self._count += 1
        self.since_surprise = 0 if surprise else self.since_surprise + 1
        share = 1 / min(self._count, MEMORY)
        # Each sample has one vote, so that a glitch does not outweigh the rest.
        self._correlation += (
            (2 * products / squares if squares else 0) - self._correlation
        ) * share
        self._usual += (min(worst, 2 * MILD) - self._usual) * share
        return steps
