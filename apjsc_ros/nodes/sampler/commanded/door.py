"""The robot decides what the base may command."""

import time
from collections import Counter
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.names import is_command_name, is_listed
from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.core.signal.layout import MAX_STREAMS
from apjsc_ros.core.wire.calls import ACTION, SERVICE, TOPIC
from apjsc_ros.core.wire.description import Description
from apjsc_ros.messages.types import load_type, type_hash
from apjsc_ros.nodes.links.base import Uplink
from apjsc_ros.nodes.runtime.beacon import command_beacon
from apjsc_ros.nodes.runtime.calls import resolve
from apjsc_ros.nodes.runtime.diagnostics import WARN, status
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.shifts import Shifts
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.sampler.commanded.action import ActionTarget
from apjsc_ros.nodes.sampler.commanded.service import ServiceTarget
from apjsc_ros.nodes.sampler.commanded.target import Robot, Target
from apjsc_ros.nodes.sampler.commanded.topic import TopicTarget
from apjsc_ros.nodes.settings import SamplerSettings

TARGETS: dict[str, type[Target]] = {
    TOPIC: TopicTarget,
    SERVICE: ServiceTarget,
    ACTION: ActionTarget,
}
URGENT = 0.01  # seconds between turns while a new publisher is being found


class Door:
    """Use it under the node's lock, and call ``end_turn`` on the main thread."""

    def __init__(
        self,
        node: PipelineNode,
        inputs: Inputs,
        sender: Sender,
        clock: SenderClock,
        link: Uplink,
        settings: SamplerSettings,
    ) -> None:
        self._node, self._link, self._settings = node, link, settings
        self._robot = Robot(node, inputs, sender, clock, Shifts())
        self._targets: dict[tuple[str, str], Target] = {}  # by role, and name on the link
        self._refused: dict[str, str] = {}  # why, by the full name
        self._refusals: Counter[str] = Counter()
        sender.listen(self._admit, self._deliver)
        if settings.accept:
            # On a ROS link the base tells robots apart itself, as it does for streams.
            namespace = '' if link.shares_graph else node.get_namespace()
            sender.invite(namespace, lambda now_ns: time.monotonic_ns())

    @property
    def patience(self) -> float:
        """The seconds for which ``end_turn`` can wait."""
        return URGENT if any(each.is_urgent for each in self._targets.values()) else STEP

    def end_turn(self) -> None:
        for target in self._targets.values():
            target.end_turn()

    def statuses(self) -> Iterator[DiagnosticStatus]:
        """A stream may have the same name, so these are told apart."""
        refused = self._refused
        reports = [each.status() for each in self._targets.values() if each.name not in refused]
        for name, why in refused.items():
            reports.append(status(name, WARN, why, {'refused': self._refusals[name]}))
        for report in reports:
            report.name += ' (from the base)'
            yield report

    def _admit(self, description: Description) -> None:
        role, name = self._identify(description)
        if not any(self._is_accepted(each) for each in (name, self._expanded(description.name))):
            raise self._refusal(name, 'accept does not list it', Refusal.NOT_LISTED)
        self._check_way(name)
        if (role, description.name) not in self._targets and len(self._targets) >= MAX_STREAMS:
            raise self._refusal(name, f'{MAX_STREAMS} names are the most', Refusal.OVER_LIMIT)
        try:
            type_name = description.layout.type
            if role == TOPIC and description.type_hash not in (0, type_hash(load_type(type_name))):
                raise InputError(f'the base has another version of {type_name}')
        except InputError as error:
            raise self._refusal(name, f'{error!s:.200}', Refusal.UNKNOWN_TYPE) from None
        self._refused.pop(name, None)

    def _deliver(self, track: MessageTrack) -> None:
        assert isinstance(track, OrderedTrack)
        role, name = self._identify(track.description)
        self._check_way(name)
        if (target := self._targets.get(key := (role, track.description.name))) is None:
            target = self._targets[key] = TARGETS[role](self._robot, name)
        try:
            target.take(track)
        except PacketError:
            raise
        except InputError as error:  # the sender has no room for the replies
            raise self._refusal(name, str(error), Refusal.OVER_LIMIT) from None

    def _identify(self, description: Description) -> tuple[str, str]:
        """Return the role, and the full name after remapping."""
        order, name = description.order, description.name
        if order is None or order.role not in TARGETS or not order.is_whole:
            raise PacketError(f'{name!r:.80} is a command of an unknown kind', 'too new')
        try:
            if is_command_name(name):
                return order.role, resolve(self._node, order.role, name)
        except Exception:  # rclpy's type for it is private
            pass
        raise PacketError(f'{name!r:.80} is not a name that can be commanded', 'refused')

    def _expanded(self, name: str) -> str:
        return str(self._node.resolve_topic_name(name, only_expand=True))

    def _is_accepted(self, full: str) -> bool:
        return is_listed(self._settings.accept, self._node.get_namespace(), full)

    def _check_way(self, name: str) -> None:
        """These can change at any time: the peer may move, and discovery takes a while."""
        if not (self._link.trusted or self._settings.accept_without_key):
            why = 'beyond loopback that needs a key file, or accept_without_key'
            raise self._refusal(name, why, Refusal.NO_KEY)
        if self._node.count_publishers(command_beacon(name)):
            why = 'an estimator in this ROS graph takes that very name, so it would come twice'
            raise self._refusal(name, why, Refusal.SAME_GRAPH)

    def _refusal(self, name: str, why: str, refusal: Refusal) -> PacketError:
        if name in self._refused or len(self._refusals) < MAX_STREAMS:
            self._refused[name] = f'refusing it: {why}'
            self._refusals[name] += 1
        text = f'refusing {name} from the base: {why}'
        return PacketError(text, 'refused', refusal)
