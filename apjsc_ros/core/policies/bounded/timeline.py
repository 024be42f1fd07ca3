"""The recent input, on the time axis on which it is smoothest."""

from collections.abc import Sequence
from operator import sub

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array, Recent
from apjsc_ros.core.policies.bounded.axis import REVIEWED, Axis, choose_axis

MEMORY = 4096  # samples; twice the longest horizon, so that its outcomes can be seen
LONGEST_STEP = 64  # slots; a longer pause is closed up, which bounds the work that it causes
LARGEST_CHANGE = 1e9  # units in a sample; keeps every later square finite, even as a float32
MOST_UNREVIEWED = 64  # extensions; a review costs about as much as a forecast

_INDICES = np.arange(MEMORY, dtype=float)


class Timeline:
    """Places samples at positions, in slots, and gives each channel's level in its own unit.

    One more channel, the last, adds up by how many slots the stamps run late on those positions,
    so that jitter and bursts are predicted like any other signal.

    Levels are sums of changes. A jump counts as none, like a change to or from NaN or infinity.
    """

    def __init__(self, units: Array, stamp_ns: int, values: Array) -> None:
        self.now = 0.0  # the position of the newest sample
        self.axis = Axis()
        self._units = units
        self._stamp_ns, self._values = stamp_ns, values[None]
        self._gaps = Recent(MEMORY - 1)
        self._positions, self._levels = Recent(MEMORY), Recent(MEMORY, len(units) + 1)
        self._positions.extend(np.zeros(1))
        self._levels.extend(np.zeros((1, len(units) + 1)))
        self._samples = self._extensions = self._review_sample = self._review_extension = 0

    @property
    def start(self) -> float:
        """The position of the oldest sample that is remembered."""
        return float(self._positions.rows[0])

    def extend(self, stamps_ns: Sequence[int], values: Array, jumps: Array | float = 0) -> None:
        gaps = np.array(list(map(sub, stamps_ns, (self._stamp_ns, *stamps_ns))), float)
        changes = np.zeros((len(gaps), len(self._units) + 1))
        with np.errstate(all='ignore'):
            rises = (values - np.concatenate((self._values, values[:-1])) - jumps) / self._units
            np.copyto(changes[:, :-1], rises, where=abs(rises) < LARGEST_CHANGE)
        self._stamp_ns, self._values = stamps_ns[-1], values[-1:]
        self._samples += len(gaps)
        self._extensions += 1
        if self._samples >= self._review_sample or self._extensions >= self._review_extension:
            self._review(gaps, changes[:, :-1])

        steps, changes[:, -1] = self._steps(gaps)
        positions = self.now + steps.cumsum()
        self._gaps.extend(gaps)
        self._levels.extend(self._levels.rows[-1] + changes.cumsum(0))
        self._positions.extend(positions)
        self.now = float(positions[-1])

    def at(self, positions: Array) -> Array:
        """Return the levels at ``positions``, with channels as a new last axis."""
        levels = self._levels.rows
        index = np.interp(positions, self._positions.rows, _INDICES[: len(levels)])
        whole = index.astype(np.intp)
        before, after = levels.take(whole, 0), levels.take(whole + 1, 0, mode='clip')
        result: Array = before + (after - before) * (index - whole)[..., None]
        return result

    def latest(self, slots: int) -> Array:
        """Return the levels in so many slots up to now, oldest first."""
        positions = self._positions.rows
        if self.axis.counts and len(positions) >= slots > self.now - positions[-slots]:
            return self._levels.rows[-slots:]  # each slot has a sample of its own
        return self.at(np.arange(1 - slots, 1) + self.now)

    def _steps(self, gaps: Array) -> tuple[Array, Array]:
        """Return how far each gap moves the position, and the lateness."""
        steps = self.axis.steps(gaps)
        return np.minimum(steps, LONGEST_STEP), gaps / self.axis.period_ns - steps

    def _review(self, new_gaps: Array, new_rises: Array) -> None:
        """Choose the axis anew: often at first, and as soon as motion brings more forecasts."""
        self._review_sample = self._samples + min(REVIEWED, self._samples // 4)
        self._review_extension = self._extensions + min(MOST_UNREVIEWED, self._extensions // 4)
        gaps, levels, old = self._gaps.rows, self._levels.rows, self.axis
        old_rises = np.diff(levels[-REVIEWED - 1 :, :-1], axis=0)
        self.axis = choose_axis(
            np.concatenate((gaps[-REVIEWED:], new_gaps))[-REVIEWED:],
            np.concatenate((old_rises, new_rises))[-REVIEWED:],
            old,
        )
        if self._samples < REVIEWED or not self.axis.continues(old):
            steps, lateness = self._steps(gaps[::-1])
            self._positions.rows[-2::-1] = self.now - steps.cumsum()
            levels[-2::-1, -1] = levels[-1, -1] - lateness.cumsum()
