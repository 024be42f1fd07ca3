"""The error between inputs, where a display looks and no bound is promised."""

from collections.abc import Callable, Sequence

from apjsc_ros.core.signal.rotation import align
from apjsc_ros.core.signal.tally import ErrorTally
from apjsc_ros.core.signal.tolerance import Tolerance

FRAME = 17_000_000  # nanoseconds; about a display's 60 Hz, and in step with no usual topic
LOOKS = 7.5  # in an input period, at most; the half makes them fall on other phases each time
PAUSE = 10  # looks with no input, after each of which they come half as often and so weigh less

Values = Sequence[float]


class Viewer:
    """Looks at one item's estimate at its own pace, and judges that once the next input has come.

    Args:
        shown: Returns the estimate at a time, if there is one.
        tally: Takes the errors.

    Attributes:
        next_ns: When it looks next.
    """

    def __init__(self, shown: Callable[[int], Values | None], tally: ErrorTally) -> None:
        self.next_ns = float('inf')
        self._shown, self._tally = shown, tally
        self._seen: list[Values | None] = []
        self._spacing_ns = FRAME

    def follow(self, time_ns: int, period_ns: float) -> None:
        """Go on after an input."""
        self._spacing_ns = max(FRAME, round(period_ns / LOOKS))
        if self.next_ns > time_ns + self._spacing_ns:
            self.next_ns = time_ns + self._spacing_ns // 2

    def look(self, until_ns: int) -> None:
        """Take the looks before a time. Call it before the estimate changes."""
        while self.next_ns < until_ns:
            self._seen.append(self._shown(int(self.next_ns)))
            self.next_ns += self._spacing_ns
            if not len(self._seen) % PAUSE:
                self._spacing_ns *= 2

    def judge(self, tolerance: Tolerance, before: Values, after: Values) -> None:
        """Measure how far each look was outside the range of the inputs around it."""
        if not self._seen:
            return
        if rotations := tolerance.rotations:
            before = align(before, before, rotations)
            after = align(after, before, rotations)
        for shown in self._seen:
            if shown is not None and rotations:
                shown = align(shown, before, rotations)
            self._tally.add(tolerance, list(map(_nearest, shown or (), before, after)), shown)
        self._seen = []

    def forget(self) -> None:
        """Drop the looks that have no comparable input after them."""
        self._seen = []


def _nearest(shown: float, one: float, other: float) -> float:
    """Return the value from ``one`` to ``other`` that is nearest. NaN is near only to itself."""
    if one <= other:
        return one if shown < one else shown if shown < other else other
    if other < one:
        return other if shown < other else shown if shown < one else one
    return one if (one != one) == (shown != shown) else other
