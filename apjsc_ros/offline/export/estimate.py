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


Write = Callable[[Sequence[Estimate]], None]  # takes the items of one message
