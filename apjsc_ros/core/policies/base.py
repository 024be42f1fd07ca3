"""What a policy is, and what it is told."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from apjsc_ros.core.policies.envelope import Envelope
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Forecast, Grid


@dataclass(slots=True)
class Conditions:
    """What the stream knows at present. It keeps this up to date, and its policy reads it."""

    settings: Settings
    tolerance: Tolerance  # in force: the setting, widened by the byte budget
    heartbeat_ns: int
    slot_ns: float  # the input period; 1 until it is known
    widening: int = 0
    success_probability: float = 1.0  # 1 when scheduling is channel-agnostic
    delay_ns: int = 0  # one way


class Policy(ABC):
    """Decides when a stream sends, and makes the forecast that it sends.

    Values arrive as lists that the policy may keep, with quaternions at unit length and on one
    side. Stamps increase strictly: a policy is replaced when time starts afresh.
    """

    due_ns: int | None = None
    """When the next sample is due, or None if the policy has to see every sample."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.envelope = Envelope(len(conditions.tolerance.limits))

    def observe(self, stamp_ns: int, values: Sequence[float]) -> None:  # noqa: B027
        """See an input, before any other call about it."""

    @abstractmethod
    def is_due(self, stamp_ns: int, values: Sequence[float], forecast: Forecast) -> bool:
        """Say whether this input calls for a new forecast, given the last one sent."""

    def resends(self, stamp_ns: int, forecast: Forecast) -> bool:
        """Say whether a lost forecast goes again as it is, rather than a new one."""
        return False

    @abstractmethod
    def forecast(self, stamp_ns: int, values: Sequence[float], grid: Grid, lost: bool) -> Forecast:
        """Make a forecast from this input. With ``lost``, the one before never arrived."""


class Watching(Policy):
    """A policy that compares every input with what the estimator is computing."""

    def is_due(self, stamp_ns: int, values: Sequence[float], forecast: Forecast) -> bool:
        error = self.conditions.tolerance.ratio(values, forecast.at(stamp_ns))
        return error >= 1 or (
            self.conditions.success_probability < 1 and self.is_early(stamp_ns, error, forecast)
        )

    def is_early(self, stamp_ns: int, error: float, forecast: Forecast) -> bool:
        """Say whether to send on a lossy link although ``error`` is below one tolerance."""
        return False
