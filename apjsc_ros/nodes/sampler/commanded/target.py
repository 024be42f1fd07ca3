"""What the topics, services and actions that the base commands have in common."""

import time
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.flows.ordered.places import Place
from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.messages.stamps import move_stamps
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, status
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.runtime.shifts import Shifts
from apjsc_ros.nodes.runtime.toll import Toll
from apjsc_ros.nodes.sampler.clock import SenderClock


class Robot(NamedTuple):
    """What all targets share."""

    node: PipelineNode
    inputs: Inputs
    sender: Sender
    clock: SenderClock
    shifts: Shifts


class Held(NamedTuple):
    """A command that has arrived. ``expiry_ns`` is on the steady clock."""

    content: Any
    expiry_ns: float
    place: Place


class Target(ABC):
    """Use it under the node's lock.

    Attributes:
        name: Its full name on the robot.
        is_urgent: Whether ``end_turn`` has work within moments.
    """

    is_urgent = False

    def __init__(self, robot: Robot, name: str) -> None:
        self.name, self._robot, self._node = name, robot, robot.node
        self._place, self._missed = Place(0), 0  # of the flow that was last heard
        self._expired, self._toll = 0, Toll('commands that expired, or could not be read: {}')

    def take(self, track: OrderedTrack) -> None:
        """Take a message, or the news of a flow if it is empty."""
        if track.is_empty:
            self._count_expired()
            self._place, self._missed = track.place, track.place.missed
            self._introduce(track)
            return
        try:
            content = self._read(track)
        except InputError as error:
            raise PacketError(f'{self.name}: {error}', 'refused', Refusal.UNREADABLE) from None
        left_ns = track.expiry_ns - self._robot.clock.now_ns()
        self._obey(Held(content, time.monotonic_ns() + left_ns, track.place))

    def end_turn(self) -> None:
        self._count_expired()

    def status(self) -> DiagnosticStatus:
        values = {**self._counts(), 'expired': self._expired}
        problem = self._toll.warning(self._expired) or self._problem()
        return status(self.name, WARN if problem else OK, problem or 'accepting', values)

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _introduce(self, track: OrderedTrack) -> None: ...

    @abstractmethod
    def _read(self, track: OrderedTrack) -> Any: ...

    @abstractmethod
    def _obey(self, held: Held) -> None: ...

    @abstractmethod
    def _counts(self) -> dict[str, object]: ...

    @abstractmethod
    def _problem(self) -> str: ...

    def _shift_ns(self, track: OrderedTrack) -> int:
        """Return what puts the message's stamps on the robot's clock."""
        if (offset_ns := track.stamp_offset_ns) is None:
            return 0
        measured_ns = offset_ns + self._node.ros_now_ns() - self._robot.clock.now_ns()
        return self._robot.shifts.settle(track.description.session, measured_ns)

    @staticmethod
    def _decode(kind: Any, data: bytes, shift_ns: int) -> Any:
        message = decode(kind, data)
        move_stamps(message, shift_ns)
        return message

    def _count_expired(self) -> None:
        self._expired += self._place.missed - self._missed
        self._missed = self._place.missed
        if news := self._toll.news(self._expired):
            self._node.get_logger().warning(f'{self.name}: {news}')
