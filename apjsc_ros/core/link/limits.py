"""What a connection is told of its link. All else it finds out."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.feedback import MOST_TIMED, largest_feedback
from apjsc_ros.core.wire.framing import LONGEST_FRAME

MTU = 1280  # every IPv6 link, and most tunnels and modems, carry this much
SMALLEST_PACKET = largest_feedback(MOST_TIMED)  # since an answer is never split
LEAST_BUDGET = 69  # bytes a second beyond two headers: two such packets and an answer
BITS_PER_BYTE = 10  # on a serial line, with a start and a stop bit


class Line(NamedTuple):
    """A serial line: what it carries in both directions together, which take turns."""

    bytes_per_second: float


@dataclass(frozen=True)
class Limits:
    """The arguments of a Sender.

    Attributes:
        answer_header_bytes: What the transport adds to each answer.
    """

    max_bytes_per_second: float = 0
    mtu: int = MTU
    header_bytes: int = overhead.UDP
    answer_header_bytes: int = overhead.UDP
    line: Line | None = None

    def __post_init__(self) -> None:
        if self.mtu < (least := self.header_bytes + SMALLEST_PACKET):
            raise InputError(f'mtu must be at least {least} on this link, not {self.mtu}')
        if self.rate < (least := least_rate(self.header_bytes)):
            raise InputError(
                f'max_bytes_per_second must be 0 or at least {least} on this link, '
                f'not {self.rate:g}'
            )

    @cached_property
    def rate(self) -> float:
        """The most bytes a second, in both directions together."""
        line_rate = self.line.bytes_per_second if self.line else math.inf
        return min(line_rate, self.max_bytes_per_second or math.inf)

    @property
    def largest(self) -> int:
        """The most bytes in a datagram, with headers. Two and an answer fit into a second."""
        half_second = (self.rate - largest_feedback(0)) / 2
        return int(min(self.mtu, LONGEST_FRAME if self.line else math.inf, half_second))


def least_rate(header_bytes: int) -> int:
    return 2 * header_bytes + LEAST_BUDGET
