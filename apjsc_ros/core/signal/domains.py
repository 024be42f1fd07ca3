"""Channels that are no plain numbers: angles, integers, and those with a relative tolerance.

The policies see each on a line on which a fixed tolerance means what the user asked for. An angle
is unwrapped, and a relative tolerance becomes a fixed one on a logarithm.
"""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

from apjsc_ros.core.signal.tolerance import Tolerance

ZERO = 1e-9  # below about this, a value with a relative tolerance counts as zero
DEGREES = 360.0
_LOG_SCALE = math.log(2 / ZERO)
_ROUNDING = 1.001  # by which a float32 or a driver may pass the end of a range


class Angle(NamedTuple):
    """A channel that goes from ``low`` through one ``turn``."""

    channel: int
    low: float = -math.pi
    turn: float = math.tau

    def fitted(self, value: float) -> 'Angle':
        """Return the usual range that has ``value``: signed or not, in radians or degrees."""
        turn = DEGREES if _ROUNDING * math.tau < abs(value) < math.inf else self.turn
        unsigned = value > _ROUNDING * turn / 2 or (self.low == 0 and not value < 0)
        return Angle(self.channel, 0.0 if unsigned else -turn / 2, turn)


class Domains(NamedTuple):
    """What the estimator has to undo."""

    angles: tuple[Angle, ...] = ()
    relative: tuple[int, ...] = ()
    integers: tuple[int, ...] = ()

    def restore(self, values: list[float]) -> None:
        for channel in self.relative:
            values[channel] = _exponential(values[channel])
        for channel, low, turn in self.angles:
            if math.isfinite(value := values[channel]) and not low <= value <= low + turn:
                values[channel] = low + (value - low) % turn
        for channel in self.integers:
            if math.isfinite(values[channel]):
                values[channel] = float(round(values[channel]))

    def absolute(self, tolerances: Sequence[float], values: Sequence[float]) -> tuple[float, ...]:
        """Return the tolerances in the channels' own units, at these values."""
        result = list(tolerances)
        for channel in self.relative:
            share = math.expm1(min(result[channel], 700))
            result[channel] = share * max(abs(values[channel]), ZERO)
        return tuple(result)


class Linearizer:
    """Puts samples on those lines. It learns each angle's range from the values."""

    def __init__(self, domains: Domains) -> None:
        self.domains = domains
        self._last = [math.nan] * len(domains.angles)

    def apply(self, values: list[float]) -> None:
        for channel in self.domains.relative:
            values[channel] = _logarithm(values[channel])
        angles = tuple(angle.fitted(values[angle.channel]) for angle in self.domains.angles)
        for index, (channel, _, turn) in enumerate(angles):
            if math.isfinite(value := values[channel]):
                if turn == self.domains.angles[index].turn and math.isfinite(self._last[index]):
                    value += turn * round((self._last[index] - value) / turn)
                values[channel] = self._last[index] = value
        if angles != self.domains.angles:
            self.domains = self.domains._replace(angles=angles)


class DomainTolerance(Tolerance):
    """Measures values as they are in the messages. A relative error comes out as a share."""

    def __init__(self, limits: Sequence[float], rotations: Sequence[int], domains: Domains) -> None:
        super().__init__(limits, rotations)
        self._linearizer = Linearizer(domains)

    def errors(self, values: Sequence[float], estimate: Sequence[float]) -> list[float]:
        values, estimate = list(values), list(estimate)
        self._linearizer.apply(values)
        domains = self._linearizer.domains
        for channel in domains.relative:
            estimate[channel] = _logarithm(estimate[channel])
        for channel, _, turn in domains.angles:
            if math.isfinite(difference := estimate[channel] - values[channel]):
                estimate[channel] = values[channel] + math.remainder(difference, turn)
        return super().errors(values, estimate)


def _logarithm(value: float) -> float:
    if abs(value) > 1:  # the same to the last bit, and with no overflow
        return math.copysign(math.log(abs(value)) + _LOG_SCALE, value)
    return math.asinh(value / ZERO)


def _exponential(value: float) -> float:
    if not _LOG_SCALE < abs(value) < math.inf:
        return math.sinh(value) * ZERO
    power = min(abs(value) - _LOG_SCALE, math.log(sys.float_info.max))
    return math.copysign(math.exp(power), value)
