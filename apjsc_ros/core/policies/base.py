"""What a policy is, and what it is told."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from apjsc_ros.core.policies.envelope import Envelope
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Forecast, Grid

MOST_COPIES = 12  # enough for a confidence of 99.9% at half loss
LEAST_SUCCESS = 0.25  # a learned p_s below this means an outage, which sending early cannot mend
REPEAT_SPACING = 20_000_000  # nanoseconds between the attempts at one forecast, if there is time


def copies_for(loss: float, risk: float) -> int:
    """Return how many copies of a packet leave at most ``risk`` that all are lost."""
    if not loss or risk >= loss:
        return 1
    return min(MOST_COPIES, math.ceil(math.log(max(risk, 1e-9)) / math.log(loss)))


def assumed_loss(settings: Settings, measured: float) -> float:
    """Return the share of packets whose loss a stream makes up for."""
    given = settings.success_probability
    return min(1 - LEAST_SUCCESS, 1 - given if given else measured) * settings.channel_aware


class LinkModel(NamedTuple):
    """A link that loses or delays packets.

    Attributes:
        delays_ns: Recent one-way delays, shortest first.
        latency_ns: What the sender itself adds, from an input to its packet.
        spacing_ns: The usual time after a packet before the next can leave.
    """

    loss: float
    delays_ns: Sequence[float]
    latency_ns: float
    round_trip_ns: float
    spacing_ns: float = 0

    @property
    def usual_delay_ns(self) -> float:
        return self.delays_ns[len(self.delays_ns) // 2] + self.latency_ns

    def copies_for(self, risk: float) -> int:
        return copies_for(self.loss, risk)


Candidate = tuple[Forecast | None, float, float]
"""A forecast, the nanoseconds since it was sent, and the chance that it gets to the estimator.

The forecast is None if it is wrong whatever the channels do, as with an old held value.
"""


@dataclass(slots=True)
class Conditions:
    """What the stream knows at present. It keeps this up to date, and its policy reads it."""

    settings: Settings
    tolerance: Tolerance  # in force: the setting, widened by the byte budget
    heartbeat_ns: int
    slot_ns: float  # the input period; 1 until it is known
    widening: int = 0
    success_probability: float = 1.0  # 1 when scheduling is channel-agnostic
    delay_ns: int = 0  # one way, at least
    link: LinkModel | None = None  # None when it is perfect, or scheduling is channel-agnostic
    judged: int = 0  # inputs at which it is known what the estimator had
    outside: int = 0  # those at which that broke the tolerance in force
    requested: Tolerance = field(init=False)  # before any widening

    def __post_init__(self) -> None:
        self.requested = self.tolerance

    @property
    def silence_ns(self) -> float:
        """The longest time to expect between packets."""
        return max(self.heartbeat_ns, self.slot_ns)


class Policy(ABC):
    """Decides when a stream sends, and makes the forecast that it sends.

    Values arrive as lists that the policy may keep, with quaternions at unit length and on one
    side. Stamps increase strictly: a policy is replaced when time starts afresh.
    """

    due_ns: int | None = None
    """When the next sample is due, or None if the policy has to see every sample."""

    idle_inputs = 0
    """While it anticipates: how many inputs are still to come before the next one to decide on."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.envelope = Envelope(len(conditions.tolerance.limits))

    def observe(self, stamp_ns: int, values: Sequence[float]) -> None:  # noqa: B027
        """See an input, before any other call about it."""

    @abstractmethod
    def is_due(self, stamp_ns: int, values: Sequence[float], forecast: Forecast) -> bool:
        """Say whether this input calls for a new forecast, given the last one sent."""

    @property
    def anticipates(self) -> bool:
        """Whether ``copies_due`` now decides, in place of ``is_due`` and of retries."""
        return False

    def copies_due(
        self,
        stamp_ns: int,
        values: Sequence[float],
        forecast: Forecast,
        candidates: Callable[[], list[Candidate]],
    ) -> int:
        """Return how many copies of a new forecast to send before the next input."""
        raise NotImplementedError

    def resends(self, stamp_ns: int, forecast: Forecast) -> bool:
        """Say whether a lost forecast goes again as it is, rather than a new one."""
        return False

    @abstractmethod
    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        """Make a forecast from this input. With ``lost``, the one before never arrived."""

    def note_size(self, size: int, grid: Grid) -> None:  # noqa: B027
        """Hear how many bytes that forecast took, with its description if that is new."""


class Watching(Policy):
    """A policy that compares every input with what the estimator is computing."""

    def is_due(self, stamp_ns: int, values: Sequence[float], forecast: Forecast) -> bool:
        error = self.conditions.tolerance.ratio(values, forecast.at(stamp_ns))
        return error >= 1 or (self.conditions.link is not None and self.is_early(stamp_ns, error))

    def is_early(self, stamp_ns: int, error: float) -> bool:
        """Say whether to send on a slow or lossy link although ``error`` is below one tolerance."""
        return False
