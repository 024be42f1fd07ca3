"""What the ways of a topic, a service and an action to one robot have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message
from std_msgs.msg import Empty

from apjsc_ros.core.ends.command import Command
from apjsc_ros.core.ends.commander import Commander
from apjsc_ros.core.ends.peer import SILENCE
from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.hello import MILLISECOND
from apjsc_ros.messages.merge import unprefix_frames
from apjsc_ros.messages.stamps import has_stamps
from apjsc_ros.nodes.estimator.commanding.entries import Entry
from apjsc_ros.nodes.estimator.commanding.stalls import Stalls
from apjsc_ros.nodes.runtime.beacon import command_beacon
from apjsc_ros.nodes.runtime.diagnostics import OK, STALE, WARN, status
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.runtime.toll import WARNING_TIME
from apjsc_ros.nodes.settings import EstimatorSettings


class Office(NamedTuple):
    """What all ways share. ``flush`` sends what has just been offered."""

    node: PipelineNode
    settings: EstimatorSettings
    inputs: Inputs
    commander: Commander
    stalls: Stalls
    flush: Callable[[], None]


class Destination(NamedTuple):
    """An entry, and the robot's ``prefix`` and ``namespace`` as a Peer has them."""

    entry: Entry
    prefix: str
    namespace: str


class Way(ABC):
    """Use it under the node's lock. ``name`` is its full name at the base."""

    def __init__(self, office: Office, name: str, destination: Destination) -> None:
        self.name, self.destination = name, destination
        self._office, self._node, self._entry = office, office.node, destination.entry
        self._frame_prefix = office.settings.frame_prefix_of(destination.namespace)
        self._beacon = self._node.create_plain_publisher(Empty, command_beacon(name), 1)
        self._command: Command | None = None
        self._logged = self._mishap = ''
        self._mishap_ends = 0.0

    def check(self, now_ns: int) -> None:
        """Do what is not urgent."""
        self._review(now_ns)
        if (obstacle := self._obstacle()) != self._logged:
            self._logged = obstacle
            if obstacle:
                self._node.get_logger().warning(f'{self.name}: {obstacle}')

    def status(self, now_ns: int) -> DiagnosticStatus:
        command, values = self._command, self._counts()
        if command is not None:
            values['lifespan'] = command.order.lifespan_ms / 1000
            values['round_trip'] = command.round_trip_ns and command.round_trip_ns / SECOND
        mishap = self._mishap if time.monotonic() < self._mishap_ends else ''
        if problem := self._obstacle() or mishap:
            return status(self.name, WARN, problem, values)
        if silence := self._silence(now_ns):
            return status(self.name, STALE, silence, values)
        return status(self.name, *self._state(), values)

    def close(self) -> None:
        self._node.destroy_publisher(self._beacon)
        if self._command is not None:
            self._office.commander.close(self._command)

    @abstractmethod
    def _review(self, now_ns: int) -> None: ...

    @abstractmethod
    def _counts(self) -> dict[str, object]: ...

    def _state(self) -> tuple[bytes, str]:
        return OK, 'the robot accepts it'

    def _open(self, type_name: str, type_hash: int = 0) -> Command:
        office, entry = self._office, self._entry
        what = self.destination.prefix, entry.settings.topic, type_name, entry.order(type_name)
        self._command = office.commander.open(*what, time.monotonic_ns(), type_hash)
        return self._command

    @property
    def _refusal(self) -> Refusal | None:
        """The robot's, unless it is only of one message."""
        refusal = self._command and self._command.refused
        return refusal if isinstance(refusal, Refusal) and refusal.bars_stream else None

    def _obstacle(self) -> str:
        """Return what keeps everything from getting there, until someone mends it."""
        if self._refusal is not None:
            return self._refusal.explain('robot')
        command = self._command
        if command and (command.round_trip_ns or 0) >= command.order.lifespan_ms * MILLISECOND:
            return 'the round trip is longer than its lifespan, so nothing arrives in time'
        return ''

    def _silence(self, now_ns: int) -> str:
        if not (peers := self._office.commander.robots.get(self.destination.prefix)):
            return 'the robot is not there'
        return 'the robot is silent' * all(now_ns - each.heard_ns > SILENCE for each in peers)

    def _note_mishap(self, text: str) -> None:
        self._mishap, self._mishap_ends = text, time.monotonic() + WARNING_TIME
        self._node.complain(f'command {self.name}', f'{self.name}: {text}')

    def _for_robot(self, message: Any) -> bytes:
        if self._frame_prefix:
            unprefix_frames(message, self._frame_prefix)
        return bytes(serialize_message(message))

    def _stamp_lead_ns(self, kind: Any) -> int | None:
        """It is rounded, since only messages with equal leads share a batch."""
        if self._office.settings.shared_clock or self._node.sim_time or not has_stamps(kind):
            return None
        return round((time.time_ns() - time.monotonic_ns()) / MILLISECOND) * MILLISECOND
