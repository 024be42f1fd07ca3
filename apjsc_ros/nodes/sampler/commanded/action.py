"""An action that the robot runs for the base. One flow has all that comes back, in its order."""

from collections import deque
from functools import partial
from typing import Any

from rclpy.subscription import Subscription

from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.core.wire.calls import ACTION, Letter, Part
from apjsc_ros.core.wire.ordered import MAX_SIZE
from apjsc_ros.messages.cdr import HEADER
from apjsc_ros.messages.commands import Interface, part_name
from apjsc_ros.nodes.runtime.calls import TOPIC_QOS
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.sampler.commanded.service import ServiceTarget
from apjsc_ros.nodes.sampler.commanded.target import Robot

NEWS_PERIOD = 0.2  # seconds; Nav2 gives feedback a hundred times a second, which no one reads
GOALS = 100  # of the base's latest, whose feedback is carried
GOAL_ID = slice(HEADER, HEADER + 16)  # in a serialised feedback message


class ActionTarget(ServiceTarget):
    """Of the status, and of each goal's feedback, only the newest waits for the link."""

    role = ACTION

    def __init__(self, robot: Robot, name: str) -> None:
        super().__init__(robot, name)
        self._subscriptions: list[Subscription] = []
        self._goals: deque[bytes] = deque(maxlen=GOALS)
        self._news: dict[bytes, tuple[Letter, Any]] = {}  # by goal, and the status under b''
        self._status: dict[bytes, tuple[Letter, Any]] = {}  # the last, for a base that is new
        self._spacing = Interval()

    def end_turn(self) -> None:
        super().end_turn()
        is_idle = self._stream is not None and not self._stream.is_busy
        if self._news and is_idle and self._spacing.passed(NEWS_PERIOD):
            self._send_news()

    def _introduce(self, track: OrderedTrack) -> None:
        super()._introduce(track)
        self._news |= self._status

    def _connect(self, interface: Interface) -> None:
        for part, kind in interface.topics.items():
            name, take = part_name(ACTION, self.name, part), partial(self._on_news, part, kind)
            subscription = self._robot.inputs.subscribe(kind, name, TOPIC_QOS[part], take, True)
            self._subscriptions.append(subscription)
        super()._connect(interface)

    def _disconnect(self) -> None:
        while self._subscriptions:
            self._robot.inputs.unsubscribe(self._subscriptions.pop())
        self._news, self._status = {}, {}
        super()._disconnect()

    def _start(self, letter: Letter, shift_ns: int) -> Any:
        request = super()._start(letter, shift_ns)
        if letter.part is not Part.CANCEL and bytes(request.goal_id.uuid) not in self._goals:
            self._goals.append(bytes(request.goal_id.uuid))
        return request

    def _on_news(self, part: Part, kind: Any, data: bytes, published_ns: int) -> None:
        news = Letter(part, data=data), kind
        if len(data) >= MAX_SIZE:
            self._node.complain(self.name, f'{self.name}: its {part.name.lower()} is too large')
        elif part is Part.STATUS:
            self._news[b''] = self._status[b''] = news
        elif data[GOAL_ID] in self._goals:
            self._news[data[GOAL_ID]] = news

    def _reply(self, letter: Letter, kind: Any = None) -> None:
        if letter.part is Part.RESULT:  # a client takes no feedback after that
            self._send_news()
        super()._reply(letter, kind)

    def _send_news(self) -> None:
        news, self._news = self._news, {}
        for letter, kind in news.values():
            self._reply(letter, kind)
