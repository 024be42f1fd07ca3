"""Telling which clock a whole message's stamps are on, so that the base can move them to its own.

A clock is given as its lead: what it reads, less what the sender's clock reads.
"""

from collections.abc import Callable
from typing import Any

from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.stamps import first_stamp, has_stamps, leading_stamp
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.sampler.clock import SenderClock

LATENCY = SECOND  # by which a sensor's stamps may trail those of an estimate on the same clock
OLDEST = 3 * SECOND  # that a message is when it is published, unless it is on another clock
LOOK_PERIOD = SECOND  # between decodings that are only for a stamp


class RobotClocks:
    """The clocks that the sampler knows: its node's, and those that estimates are stamped by.

    Attributes:
        estimated: By topic, what returns the leads of its items.
    """

    def __init__(self, ros_now_ns: Callable[[], int], clock: SenderClock) -> None:
        self.estimated: dict[str, Callable[[], list[int]]] = {}
        self._ros_now_ns, self._clock = ros_now_ns, clock

    @property
    def ros_lead_ns(self) -> int:
        return self._ros_now_ns() - self._clock.now_ns()

    def choose(self, own_ns: int | None) -> tuple[int, bool]:
        """Return the lead for stamps that seem to have this one, and whether it is their own.

        A message that moves as tf does fits it at the base exactly as it does on the robot.
        """
        ros_ns = self.ros_lead_ns
        seeming_ns = ros_ns if own_ns is None else own_ns

        def distance(lead_ns: int) -> int:
            return abs(lead_ns - seeming_ns)

        topics = self.estimated.items()
        if frames := [lead for name, leads in topics if name.endswith('/tf') for lead in leads()]:
            return min(frames, key=distance), False
        if others := [lead for _, leads in topics for lead in leads()]:
            nearest_ns = min(others, key=distance)
            return ros_ns if distance(ros_ns) + LATENCY < distance(
                nearest_ns
            ) else nearest_ns, False
        return (seeming_ns, True) if distance(ros_ns) > OLDEST else (ros_ns, False)


class TopicClock:
    """Follows the stamps of one topic.

    Attributes:
        note: What the user should know of them, or ''.
    """

    def __init__(self, clocks: RobotClocks, kind: Any) -> None:
        self.note = ''
        self._clocks, self._kind, self._has_stamps = clocks, kind, has_stamps(kind)
        self._lags, self._stamp_ns = ClockMap(), 0
        self._looked_ns: int | None = None

    def see(self, data: bytes, time_ns: int) -> None:
        """Take a message, and the ROS time at which it was new."""
        if not self._has_stamps:
            return
        stamp_ns = leading_stamp(self._kind, data)
        if stamp_ns is None and (
            self._looked_ns is None or abs(time_ns - self._looked_ns) >= LOOK_PERIOD
        ):
            stamp_ns, self._looked_ns = first_stamp(decode(self._kind, data)), time_ns
        if stamp_ns and stamp_ns != self._stamp_ns:  # one that stands still says nothing more
            self._stamp_ns = stamp_ns
            self._lags.add(stamp_ns, time_ns)

    @property
    def lead_ns(self) -> int | None:
        """That of the stamps' clock, or None for a type that has none."""
        if not self._has_stamps:
            return None
        own_ns = self._clocks.ros_lead_ns - self._lags.offset_ns if self._stamp_ns else None
        lead_ns, is_own = self._clocks.choose(own_ns)
        if is_own:
            self.note = (
                "its stamps are far from this computer's time, so they count as on another clock, "
                'and the freshest as taken just now'
            )
        return lead_ns
