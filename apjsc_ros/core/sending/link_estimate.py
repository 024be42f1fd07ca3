"""What feedback tells the sender about its link."""

from apjsc_ros.core.sending.link_clock import LinkClock
from apjsc_ros.core.signal.layout import SECOND, TICK

MEMORY = 64  # packets over which the success probability is averaged
LONG_MEMORY = 256  # and loss, of which a percent has to show
PRIOR = 4  # the link starts out as if this many packets had arrived
FIRST_TIMEOUT = SECOND
TIMEOUT_MARGIN = 5_000_000


class Average:
    """The share of packets that arrive: the mean of all at first, and later of the latest."""

    def __init__(self, memory: int) -> None:
        self.share = 1.0
        self._memory, self._count = memory, PRIOR

    def add(self, arrived: bool) -> None:
        self._count = min(self._memory, self._count + 1)
        self.share += (arrived - self.share) / self._count

    def revoke_loss(self) -> None:
        self.share = min(1.0, self.share + 1 / self._count)


class LinkEstimate:
    """Loss, delay and round trip. The timeout follows RFC 6298.

    Attributes:
        is_instant: Whether every answer so far took no time, as only in a simulation.
        is_perfect: The same, with no loss either.
    """

    def __init__(self) -> None:
        self.clock = LinkClock()
        self.round_trip_ns: float | None = None
        self.timeout_ns: float = FIRST_TIMEOUT
        self.is_instant = self.is_perfect = True
        self._recent, self._lasting = Average(MEMORY), Average(LONG_MEMORY)
        self._deviation = 0.0

    @property
    def success_probability(self) -> float:
        return self._recent.share

    @property
    def loss(self) -> float:
        """The share of packets lost, over a longer time than ``success_probability``."""
        return round(1 - self._lasting.share, 3)

    def add_outcome(self, arrived: bool) -> None:
        self.is_perfect &= arrived
        self._recent.add(arrived)
        self._lasting.add(arrived)

    def revoke_loss(self) -> None:
        """A packet that was reported missing had only been overtaken."""
        self._recent.revoke_loss()
        self._lasting.revoke_loss()

    def add_exchange(
        self, sent_ns: int, answered_ns: int | None, now_ns: int, skew_ns: int = 0
    ) -> int:
        """Take a packet's answer, made at ``answered_ns`` on the far clock. Return its delay."""
        sample_ns = max(0, now_ns - sent_ns)
        if self.round_trip_ns is None:
            self.round_trip_ns, self._deviation = sample_ns, sample_ns / 2
        self._deviation += (abs(sample_ns - self.round_trip_ns) - self._deviation) / 4
        self.round_trip_ns += (sample_ns - self.round_trip_ns) / 8
        self.timeout_ns = self.round_trip_ns + max(4 * self._deviation, TIMEOUT_MARGIN)
        if sample_ns >= TICK:
            self.is_instant = self.is_perfect = False
        if self.is_instant or answered_ns is None:
            return sample_ns // 2
        return self.clock.add(sent_ns, answered_ns, sent_ns + sample_ns + skew_ns)
