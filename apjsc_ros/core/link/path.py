"""All that is known of a link: round trip, loss, delays, rate, packet size and the far clock."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.link.bottleneck import Bottleneck
from apjsc_ros.core.link.clock import LinkClock
from apjsc_ros.core.link.flow import Receipt
from apjsc_ros.core.link.limits import SMALLEST_PACKET, Limits
from apjsc_ros.core.link.sizes import Sizes
from apjsc_ros.core.signal.layout import SECOND, TICK
from apjsc_ros.core.wire.feedback import largest_feedback

MEMORY = 64  # packets whose delays are kept
LOSS_MEMORY = 256  # packets over which loss is averaged, so that a percent shows
PRIOR = 4  # the link starts out as if this many packets had arrived
FIRST_TIMEOUT = SECOND  # as in RFC 6298, which the later ones follow too
TIMEOUT_MARGIN = 5_000_000  # nanoseconds; what a busy computer may add
QUEUED = 3  # times the longest of the last few delays; a longer one was in a queue that has gone
SIZE_MEMORY = 16  # packets; more than the descriptions with which a link starts
USUAL = 1.3  # times their mean size, up to which most packets lie
FEW = 4  # packets, of which jitter seldom holds up all


class Lags(NamedTuple):
    """The delays that an answer tells of, each plus the same constant.

    Attributes:
        rests_ns: Of each packet, less the time that its own bytes took.
        least_ns: The least of the whole ones.
        round_trip_ns: Which none can have waited for longer than.
    """

    rests_ns: list[int]
    least_ns: int
    round_trip_ns: int


class Path:
    """Only the recovery writes to it.

    Attributes:
        loss: The share of packets lost: of all at first, and later of the latest.
        delays_ns: The latest one-way delays, shortest first.
        has_delay: Whether packets have ever been seen to take a time that a stamp can resolve.
        small_ns, usual_ns: The time that the bytes of a small answer take, and of a usual packet.
        heard_ns: When the last answer came, if any has.
    """

    def __init__(self, limits: Limits) -> None:
        self.clock, self.bottleneck = LinkClock(), Bottleneck()
        self.sizes = Sizes(limits.header_bytes + SMALLEST_PACKET, limits.largest)
        self.round_trip_ns: float | None = None
        self.timeout_ns: float = FIRST_TIMEOUT
        self.heard_ns: int | None = None
        self.loss, self.delays_ns, self.has_delay = 0.0, [0.0], False
        self.small_ns = self.usual_ns = 0.0
        self._line_byte_ns = SECOND / limits.line.bytes_per_second if limits.line else 0.0
        self._small_answer = limits.answer_header_bytes + largest_feedback(0)
        self._mean_size: float = self._small_answer
        self._arrived, self._outcomes = 1.0, PRIOR
        self._lags: deque[tuple[int, int, int]] = deque(maxlen=MEMORY)
        self._round_trips_ns: deque[int] = deque(maxlen=FEW)
        self._deviation = 0.0

    @property
    def answer_chance(self) -> float:
        """That a packet and its answer both arrive, if the two directions lose alike."""
        return (1 - self.loss) ** 2

    def add_outcome(self, receipt: Receipt, arrived: bool, now_ns: int) -> None:
        """Take a packet's fate. If it was reported missing before, it had only been overtaken."""
        if receipt.arrived is None:
            self._outcomes = min(LOSS_MEMORY, self._outcomes + 1)
            self._arrived -= self._arrived / self._outcomes
        self._arrived = min(1.0, self._arrived + arrived / self._outcomes)
        self.loss = round(1 - self._arrived, 3)
        self.sizes.add(receipt.largest, arrived, now_ns)

    def add_round_trip(self, sample_ns: int, now_ns: int) -> None:
        self.heard_ns = now_ns
        if self.round_trip_ns is None:
            self.round_trip_ns, self._deviation = sample_ns, sample_ns / 2
        self._deviation += (abs(sample_ns - self.round_trip_ns) - self._deviation) / 4
        self.round_trip_ns += (sample_ns - self.round_trip_ns) / 8
        self._round_trips_ns.append(sample_ns)
        if self.round_trip_ns > QUEUED * (longest_ns := max(self._round_trips_ns)):
            self.round_trip_ns, self._deviation = longest_ns, longest_ns / 2
        self.timeout_ns = self.round_trip_ns + max(4 * self._deviation, TIMEOUT_MARGIN)

    def add_arrivals(
        self, packets: Sequence[tuple[Receipt, int | None]], answer_size: int, now_ns: int
    ) -> Lags:
        """Take the packets up to an answered one, with their arrivals on the far clock if known."""
        clock, bottleneck, timed, rests_ns = self.clock, self.bottleneck, [], []
        last, last_ns = packets[-1][0], packets[-1][1] or 0
        for receipt, arrival_ns in packets:
            bottleneck.add(receipt.sent_ns, receipt.size, arrival_ns is not None)
            self._mean_size += (receipt.size - self._mean_size) / SIZE_MEMORY
            if arrival_ns is not None:
                lag_ns = clock.lag_ns(receipt.sent_ns, arrival_ns)
                # The far end timed how long the answer came after it, to within a tick.
                held_ns = 0 if receipt is last else max(0, last_ns - arrival_ns + TICK)
                longest_ns = max(0, now_ns - receipt.sent_ns - held_ns)
                timed.append((receipt, lag_ns))
                self._lags.append((receipt.sent_ns, lag_ns, longest_ns))
                bottleneck.time(lag_ns, longest_ns)
                rests_ns.append(lag_ns - round(receipt.size * bottleneck.byte_ns))

        self._add_exchange(timed, answer_size, now_ns)
        delays_ns = clock.delays_ns(self._lags)
        for (receipt, _), delay_ns in zip(reversed(timed), reversed(delays_ns)):
            receipt.delay_ns = round(delay_ns)
        queued_ns = QUEUED * max(delays_ns[-FEW:])
        self.delays_ns = sorted([each for each in delays_ns if each <= queued_ns])
        self.has_delay |= self.delays_ns[-1] >= TICK
        return Lags(rests_ns, min(lag_ns for _, lag_ns in timed), now_ns - last.sent_ns)

    def _add_exchange(
        self, timed: list[tuple[Receipt, int]], answer_size: int, now_ns: int
    ) -> None:
        """A packet takes longer than its answer by its bytes, which is no offset of a clock.

        To take off too much would feign a shorter route. So no bytes count below a small answer's
        size, and none far above a usual packet's.
        """
        # A line's rate is given with a margin, so a measured one that is near it is better.
        line_ns, measured_ns = self._line_byte_ns, self.bottleneck.byte_ns
        line_ns = measured_ns if line_ns / 2 < measured_ns < line_ns else line_ns
        byte_ns = max(line_ns, self.bottleneck.lasting_byte_ns)
        (last, last_ns), least, most = timed[-1], self._small_answer, USUAL * self._mean_size
        self.small_ns, self.usual_ns = least * byte_ns, self._mean_size * byte_ns
        forward_ns = min(lag - (min(each.tail, most) - least) * byte_ns for each, lag in timed)
        back_ns = now_ns - last.sent_ns - last_ns - (answer_size - least) * byte_ns
        self.clock.add(last.sent_ns, forward_ns, back_ns, now_ns - last.sent_ns)
