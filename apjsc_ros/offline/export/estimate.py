"""What the writers are given."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from apjsc_ros.core.signal.layout import Held, Sample


class Estimate(NamedTuple):
    """What the receiver has at the instant of one input, as ``Recording.messages`` gives it."""

    logged_ns: int
    message: Any
    sample: Sample
    values: Sequence[float] | None  # None before the first delivery
    held: Held

    def goes_with(self, logged_ns: int, sample: Sample) -> bool:
        """Say whether a sample is another item of the same message."""
        same_time = (logged_ns, sample.stamp_ns) == (self.logged_ns, self.sample.stamp_ns)
        return same_time and sample.item != self.sample.item


Write = Callable[[Sequence[Estimate]], None]  # takes the items of one message
