"""Telling a jump from a motion, so that no forecast takes a step for a speed."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from operator import sub

from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Grid

LEAST = 2  # units; a smooth curve can pass within a unit of both sides of a smaller step
SUDDEN = 6  # times the mean surprise of a motion that keeps its speed; with less, turns count too
JOLT = 12  # the same for noise and for braking, which are more abrupt and fling less
RETURN = 0.5  # of a jump, that the next input has to take back to count as one too
MEMORY = 8  # surprises in that mean; few, so that a jolt does not hide the next jump
SLOW = 1.5 * SECOND  # between inputs; a robot's motion seldom carries on for so long by itself
STEADY = 0.25  # of a slow signal's rise, within which its last rises have to agree
PROOF = 3  # rises of a slow signal; so many seldom agree by chance


class Jumps:
    """Takes a sudden change for a jump, such as a reset or a bad fix, unless it goes on.

    One input cannot tell a jump from a corner. So a corner counts from its second input on.
    """

    def __init__(self, tolerance: Tolerance) -> None:
        self._units = Grid(0, (), tolerance.limits, (), tolerance.rotations).units
        self._least = [LEAST * unit for unit in self._units]
        self._smallest = min(self._least, default=math.inf)
        self._stamp_ns = self._gap_ns = 0
        self._values: Sequence[float] | None = None
        self._rises: deque[list[float]] = deque(maxlen=MEMORY + 1)  # without their jumps
        self._last: dict[int, float] = {}
        self._given: deque[tuple[list[float], int]] = deque(maxlen=PROOF)  # rises and their gaps

    def find(self, stamp_ns: int, values: Sequence[float]) -> dict[int, float]:
        """Take the next input. Return by how much channels have jumped since the last."""
        gap_ns, jumps = stamp_ns - self._stamp_ns, {}
        if self._values is not None:
            rises = list(map(sub, values, self._values))
            self._given.append((rises, gap_ns))
            if self._rises and not math.dist(rises, self._rises[-1]) < self._smallest:
                rises = rises.copy()
                jumps = self._remove(rises, gap_ns / self._gap_ns)
            self._rises.append(rises)
        self._stamp_ns, self._gap_ns, self._values, self._last = stamp_ns, gap_ns, values, jumps
        return jumps

    def paces(self, now: Conditions) -> list[tuple[float, float]]:
        """Return the least and most rise in a slot that a slow signal's channels may be given.

        Any of its inputs may be a jump. So a channel is held, unless its speed is steady and
        carrying it on can save packets. The list is empty if the signal is not slow.
        """
        if now.slot_ns < SLOW:
            return []
        paces = [(0.0, 0.0)] * len(self._units)
        if len(self._given) == PROOF and not is_held(now):
            for channel, unit in enumerate(self._units):
                rises = [each[channel] * now.slot_ns / gap_ns for each, gap_ns in self._given]
                rise, slack = rises[-1], max(STEADY * abs(rises[-1]), unit)
                if all(abs(each - rise) < slack for each in rises):
                    paces[channel] = rise - slack, rise + slack
        return paces

    def _remove(self, rises: list[float], stretch: float) -> dict[int, float]:
        """Take the jumps out of ``rises``, over a gap that is ``stretch`` times the last."""
        jumps = {}
        for channel, (rise, last, least) in enumerate(zip(rises, self._rises[-1], self._least)):
            # Stamps may tell when values were measured, or only when a driver got round to them.
            counted, timed = rise - last, rise - last * stretch
            jump = min(counted, timed, key=abs) if abs(counted) > least else 0
            if not (least < abs(jump) < math.inf and counted * timed > 0):
                continue
            goes_on = channel in self._last and jump / self._last[channel] > -RETURN
            stops = abs(rise) < least / 4  # and holding is safe, whichever it is
            if goes_on or stops:
                continue
            bend, usual = self._expected(channel, brakes=0 < rise * last < last * last)
            if abs(jump - bend) > max(least, usual * max(1, stretch) ** 2):
                jumps[channel] = (timed if abs(timed - counted) < abs(jump) else jump) - bend
                rises[channel] -= jumps[channel]
        return jumps

    def _expected(self, channel: int, brakes: bool) -> tuple[float, float]:
        """Return by how much a channel's rise should change, and the most that a motion adds."""
        rises = [rise for each in self._rises if math.isfinite(rise := each[channel])]
        bends = list(map(sub, rises[1:], rises))
        if (roughness := _mean_size(bends)) >= _mean_size(rises):
            return 0.0, JOLT * roughness
        factor = JOLT if brakes else SUDDEN
        if len(bends) > PROOF and (jerk := _mean_size(map(sub, bends[1:], bends))) < roughness:
            return bends[-1], factor * jerk
        return 0.0, factor * roughness


def is_held(now: Conditions) -> bool:
    """Say whether a signal is so slow that each input is sent, and carrying it on saves nothing."""
    return now.slot_ns >= max(SLOW, now.heartbeat_ns)


def _mean_size(values: Iterable[float]) -> float:
    sizes = list(map(abs, values))
    return sum(sizes) / max(1, len(sizes))
