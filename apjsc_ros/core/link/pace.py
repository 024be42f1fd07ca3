"""The budget, a serial line and a measured bottleneck, as bounds on one time and one size."""

import math
from collections import deque

from apjsc_ros.core.link.budget import BURST, Budget, Pacer
from apjsc_ros.core.link.congestion import Congestion
from apjsc_ros.core.link.flow import Flow, Receipt
from apjsc_ros.core.link.limits import Limits
from apjsc_ros.core.link.path import Path
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.packets import HEADER
from apjsc_ros.core.wire.quality import Cause

LINE_DUTY = 0.9  # of the time; the rest is for turning round, and for answers not asked for
HEADER_SHARE = 1 / 3  # of a budget, for headers and answers; then flows wait to share packets
GATHER = 1.4  # times the delay that forecasts have to bridge anyway, for which they wait to share
LONGEST_GATHER = SECOND // 20
PACKET_TIME = 0.25  # seconds of the rate after which no more records join a packet
PIECE_TIME = 0.05  # seconds for which a piece of bulk may keep a bottleneck from the others
LEAST_LOAD = 3  # times its headers, for which a packet always has time, lest they eat the link
PIECES_IN_WINDOW = 3  # at least, so that answers keep coming
SPARE = 0.5  # of a budget, below which there is room for what is merely useful
HEADROOM = 0.2  # of a budget; a burst of commands, until the estimates have given way
MEMORY = 16  # packets over which the spacing is averaged, and records for the mixing
MIXED = 32  # records from which the mixing is told; with more flows, it is as good as 1


class Pace:
    """
    Attributes:
        opens_ns: When the next packet may leave.
        gathers_ns: When it may, if all that it holds could wait for company.
        spacing_ns: How long that has lately been after the last one.
        busy_ns: The time that the bytes so far took at the rate, less those that were heavy.
    """

    def __init__(self, limits: Limits, path: Path, congestion: Congestion) -> None:
        self.opens_ns = self.gathers_ns = -math.inf
        self.spacing_ns = self.busy_ns = 0.0
        self._given_budget = limits.max_bytes_per_second
        self._budget = Budget(self._given_budget) if self._given_budget else None
        self._path, self._congestion = path, congestion
        self._line_rate = LINE_DUTY * limits.line.bytes_per_second if limits.line else math.inf
        self._given_rate, self._headers = limits.rate, limits.header_bytes + HEADER.size
        self._line, self._header_pacer = Pacer(), Pacer(BURST)
        self._recent_flows: deque[int] = deque(maxlen=MIXED)
        self._mixing = 0.0  # the chance that two records are of different flows, and so could share

    @property
    def rate(self) -> float:
        """The bytes a second of the tightest bound, which may be infinite."""
        return min(self._given_rate, self._line_rate, self._congestion.rate)

    @property
    def room(self) -> int:
        """The bytes of records that a packet holds."""
        return self._path.sizes.largest - self._headers

    @property
    def timely_room(self) -> float:
        return max(PACKET_TIME * self.rate, LEAST_LOAD * self._headers)

    @property
    def piece_room(self) -> int:
        congestion = self._congestion
        short = min(PIECE_TIME * min(self._line_rate, congestion.rate), self.timely_room / 2)
        wanted = min(short, congestion.window / PIECES_IN_WINDOW)
        return int(min(self.room, max(wanted, LEAST_LOAD * self._headers)))

    @property
    def idle_ns(self) -> float:
        """When bulk would take only what the others leave."""
        if self._congestion.flying_bulk >= self._congestion.window:
            return math.inf
        return self._budget.idle_ns(self.piece_room + self._headers) if self._budget else -math.inf

    def fits_ns(self, size: int, answer: int) -> float:
        """Return when a datagram can leave, now that its size is known."""
        return max(
            self.opens_ns, self._budget.fits_ns(size + answer) if self._budget else -math.inf
        )

    def is_tight(self, size: int, now_ns: int) -> bool:
        """Say whether bytes that are merely useful would make others wait."""
        if size > self.timely_room:
            return True
        return self._budget is not None and self._budget.fits_ns(size, SPARE) > now_ns

    @property
    def bound(self) -> Cause:
        """Whether the tightest bound is one that was given, or one that was found."""
        if self.rate == math.inf:
            return Cause.NONE
        return Cause.BUDGET if self._given_rate * LINE_DUTY <= self._congestion.rate else Cause.RATE

    def note_datagram(self, size: int, answer: int, now_ns: int) -> None:
        """Count one that leaves, and the most that its answer will take."""
        self._congestion.note_sent(size, now_ns)
        self._line.spend((size + answer) * SECOND / self._line_rate, now_ns)
        if self._budget:
            self._budget.spend(size, answer, self._path.timeout_ns, now_ns)
        self.refresh()

    def make_way(self) -> None:
        """Keep part of the budget free for the far end's packets, which come with no warning."""
        if self._budget:
            self._budget.bytes_per_second = (1 - HEADROOM) * self._given_budget

    def note_far_packet(self, size: int, now_ns: int) -> None:
        """Count one of the far end's with its answer. A flood of them leaves no lasting debt."""
        if self.opens_ns < now_ns + SECOND:
            self._line.spend(size * SECOND / self._line_rate, now_ns)
            if self._budget:
                self._budget.spend(size, 0, 0, now_ns)
            self.refresh()

    def note_record(self, flow: Flow) -> None:
        recent = self._recent_flows
        recent.append(id(flow))
        self._mixing += (1 - recent.count(id(flow)) / len(recent) - self._mixing) / MEMORY

    def note_packet(self, receipt: Receipt) -> None:
        """See the last datagram of a packet leave. Only a given rate covers answers."""
        light, answer, now_ns = receipt.size - receipt.heavy, receipt.answer_size, receipt.sent_ns
        path, shared_rate = self._path, min(self._given_rate, self._line_rate)
        self.busy_ns += SECOND * max(light / self._congestion.rate, (light + answer) / shared_rate)
        # Under loss a packet soon needs a successor, so there is less to gain by waiting.
        delay_ns = path.delays_ns[len(path.delays_ns) // 2] * path.answer_chance
        headers_ns = (self._headers + answer) * SECOND / (HEADER_SHARE * self._given_rate)
        # A wait saves more, the more flows there are to join the packet.
        self._header_pacer.spend(self._mixing * headers_ns, now_ns)
        gather_ns = min(self._mixing * GATHER * delay_ns, LONGEST_GATHER)
        # At a bottleneck company makes a packet slower, and its time there keeps the next back.
        gather_ns = max(0, gather_ns - 2 * light * path.bottleneck.byte_ns)
        self.gathers_ns = max(now_ns + gather_ns, self._header_pacer.opens_ns)
        self.spacing_ns += (max(self.gathers_ns, self.opens_ns) - now_ns - self.spacing_ns) / MEMORY

    def refresh(self) -> None:
        budget_ns = self._budget.opens_ns if self._budget else -math.inf
        self.opens_ns = max(self._congestion.opens_ns, self._line.opens_ns, budget_ns)
