"""A robot's action, offered at the base as the three services and two topics that it is."""

from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from rclpy.publisher import Publisher

from apjsc_ros.core.wire.calls import ACTION, Letter, Part
from apjsc_ros.messages.commands import Interface, part_name
from apjsc_ros.nodes.estimator.commanding.service import ServiceWay
from apjsc_ros.nodes.estimator.commanding.way import Destination, Office
from apjsc_ros.nodes.runtime.calls import TOPIC_QOS


class ActionWay(ServiceWay):
    def __init__(self, office: Office, name: str, destination: Destination) -> None:
        super().__init__(office, name, destination)
        self._publishers: dict[Part, Publisher] = {}
        self._status = b''  # the last, which may come before the offer is made

    def _take(self, letter: Letter) -> None:
        if letter.part is Part.STATUS:
            self._status = letter.data
        if (publisher := self._publishers.get(letter.part)) is not None:
            publisher.publish(self._for_base(publisher.msg_type, letter.data))
        elif letter.part not in TOPIC_QOS:
            super()._take(letter)

    def _offer(self, interface: Interface) -> None:
        for part, kind in interface.topics.items():
            name = part_name(ACTION, self.name, part)
            self._publishers[part] = self._node.create_plain_publisher(kind, name, TOPIC_QOS[part])
        super()._offer(interface)
        if status := self._status:
            self._status = b''
            self._take(Letter(Part.STATUS, data=status))

    def _withdraw(self) -> None:
        while self._publishers:
            self._node.destroy_publisher(self._publishers.popitem()[1])
        super()._withdraw()

    def _failure(self, part: Part, request: Any, blank: Any, reason: str) -> Any:
        if part is Part.CALL:
            blank.accepted = False
            self._call_off(request.goal_id)
        elif part is Part.CANCEL:
            blank.return_code = CancelGoal.Response.ERROR_REJECTED
        else:
            blank.status = GoalStatus.STATUS_UNKNOWN
        return blank

    def _call_off(self, goal_id: Any) -> None:
        """The client hears that its goal was rejected, and yet the robot may have begun it."""
        request = CancelGoal.Request()
        request.goal_info.goal_id = goal_id
        if any(goal_id.uuid):  # an id of zeros would cancel every goal
            self._ask(Part.CANCEL, request, lambda data: None, lambda reason: None, lasts=True)
