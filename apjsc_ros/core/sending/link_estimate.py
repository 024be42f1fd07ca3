"""What feedback tells the sender about its link."""

from apjsc_ros.core.signal.layout import SECOND

MEMORY = 64  # packets over which loss is averaged
PRIOR = 4  # the link starts out as if this many packets had arrived
FIRST_TIMEOUT = SECOND
TIMEOUT_MARGIN = 5_000_000
DELAY_WINDOW = 2 * SECOND


class LinkEstimate:
    """Success probability and round trip. The timeout follows RFC 6298."""

    def __init__(self) -> None:
        self.success_probability = 1.0
        self.round_trip_ns: float | None = None
        self.timeout_ns: float = FIRST_TIMEOUT
        self.delay_ns = 0  # half the shortest round trip of the last two windows
        self._outcomes = PRIOR
        self._deviation = 0.0
        self._window_end = 0
        self._shortest: list[int] = []

    def add_outcome(self, arrived: bool) -> None:
        self._outcomes = min(MEMORY, self._outcomes + 1)
        self.success_probability += (arrived - self.success_probability) / self._outcomes

    def revoke_loss(self) -> None:
        """A packet that was reported missing had only been overtaken."""
        self.success_probability = min(1.0, self.success_probability + 1 / self._outcomes)

    def add_round_trip(self, sample_ns: int, now_ns: int) -> None:
        if self.round_trip_ns is None:
            self.round_trip_ns, self._deviation = sample_ns, sample_ns / 2
        self._deviation += (abs(sample_ns - self.round_trip_ns) - self._deviation) / 4
        self.round_trip_ns += (sample_ns - self.round_trip_ns) / 8
        self.timeout_ns = self.round_trip_ns + max(4 * self._deviation, TIMEOUT_MARGIN)

        if not self._shortest or now_ns >= self._window_end:
            self._shortest = [*self._shortest[-1:], sample_ns]
            self._window_end = now_ns + DELAY_WINDOW
        elif sample_ns < self._shortest[-1]:
            self._shortest[-1] = sample_ns
        self.delay_ns = min(self._shortest) // 2
