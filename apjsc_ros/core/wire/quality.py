"""How well a stream is kept at the base, as its sender works out and reports."""

import math
from enum import Enum
from typing import NamedTuple

from apjsc_ros.core.errors import PacketError

QUALITY_SIZE = 3
_SHARE_STEPS = 1000
_BOUND_STEPS = 32  # in an octave
_ONE, _UNBOUNDED = 1024, 2047  # codes of the bound


class Cause(Enum):
    """Why the tolerance is kept less often than asked. The order is that of the wire's codes."""

    NONE = 'none'
    DELAY = 'delay'
    LOSS = 'loss'
    BUDGET = 'budget'
    SIGNAL = 'unpredictable signal'
    POLICY = 'policy'
    RATE = 'link rate'

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS.get(self, '')


_EXPLANATIONS = {
    Cause.DELAY: 'the link delays packets for longer than the signal is predicted',
    Cause.LOSS: 'the link loses packets',
    Cause.BUDGET: 'the byte budget binds',
    Cause.RATE: 'the link carries too few bytes a second',
    Cause.SIGNAL: 'the signal is unpredictable, so more packets would not help',
    Cause.POLICY: "this policy only aims at the tolerance, and policy 'bounded' keeps to it",
}
_CAUSES = list(Cause)


class Quality(NamedTuple):
    """What the base has lately had, against the tolerance as it was set.

    Attributes:
        share: Of the input instants, at which it was within the tolerance.
        bound: The error, in tolerances, that it was within as often as ``confidence`` asks.
    """

    share: float
    bound: float
    cause: Cause

    def encode(self) -> bytes:
        """Round both figures to the worse side."""
        octaves = math.log2(min(max(self.bound, 1e-30), 1e30))
        bound = min(max(_ONE + math.ceil(_BOUND_STEPS * octaves - 1e-9), 0), _UNBOUNDED)
        share = math.floor(self.share * _SHARE_STEPS + 1e-9)
        bits = _CAUSES.index(self.cause) << 21 | share << 11 | bound
        return bits.to_bytes(QUALITY_SIZE, 'big')

    @classmethod
    def decode(cls, data: bytes) -> 'Quality':
        bits = int.from_bytes(data, 'big')
        cause, share, code = bits >> 21, bits >> 11 & 0x3FF, bits & 0x7FF
        if cause >= len(_CAUSES) or share > _SHARE_STEPS:
            raise PacketError('a report of quality is out of range')
        bound = math.inf if code == _UNBOUNDED else 2 ** ((code - _ONE) / _BOUND_STEPS)
        return cls(share / _SHARE_STEPS, bound, _CAUSES[cause])
