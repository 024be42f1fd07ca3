"""What the types of commands, services and actions say about how to carry them."""

import re
import zlib
from typing import Any, NamedTuple

from apjsc_ros.core.wire.calls import ACTION, Part
from apjsc_ros.messages.types import HASHES, load_interface, type_hash

# Messages that move a robot for as long as they come, so that only the newest is of use.
_VELOCITY = re.compile(
    r'(Twist|Velocity|Accel|Wrench)(WithCovariance)?(Stamped)?|Joy|JointJog|Ackermann\w+|Thrust'
    r'|ManualControl\w*|OverrideRCIn|(Attitude|Position)Target|Trajectory[Ss]etpoint'
    r'|Vehicle\w+Setpoint'
)
_SUFFIXES = {
    Part.CALL: 'send_goal',
    Part.CANCEL: 'cancel_goal',
    Part.RESULT: 'get_result',
    Part.FEEDBACK: 'feedback',
    Part.STATUS: 'status',
}
GOAL_TYPE = '_SendGoal'  # ends the type of the service that takes an action's goals


def is_velocity(type_name: str) -> bool:
    return _VELOCITY.fullmatch(type_name.rpartition('/')[2]) is not None


def part_name(role: str, name: str, part: Part) -> str:
    """Return the service or the topic by which ROS carries a part."""
    return f'{name}/_action/{_SUFFIXES[part]}' if role == ACTION else name


class Interface(NamedTuple):
    """The classes of the services and the topics that make up a service or an action."""

    services: dict[Part, Any]
    topics: dict[Part, Any]

    @property
    def hash(self) -> int:
        """As ``type_hash``, for all that it is made of."""
        halves = (half for each in self.services.values() for half in (each.Request, each.Response))
        hashes = [type_hash(kind) for kind in (*halves, *self.topics.values())]
        return 1 + zlib.crc32(str(hashes).encode()) % HASHES

    @classmethod
    def load(cls, role: str, type_name: str) -> 'Interface':
        if role != ACTION:
            return cls({Part.CALL: load_interface(type_name, 'srv')}, {})
        parts = load_interface(type_name, 'action').Impl
        services = {
            Part.CALL: parts.SendGoalService,
            Part.CANCEL: parts.CancelGoalService,
            Part.RESULT: parts.GetResultService,
        }
        topics = {Part.FEEDBACK: parts.FeedbackMessage, Part.STATUS: parts.GoalStatusMessage}
        return cls(services, topics)
