"""A topic of markers, carried as all those that are on display."""

import math
from typing import Any

from rclpy.serialization import serialize_message

from apjsc_ros.core.ends.sender import Sender
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.markers import MOST_MARKERS, Scene
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.sampler.clock import SenderClock
from apjsc_ros.nodes.sampler.latest import LatestFeed

PACKING_PERIOD = SECOND // 10  # while the link is busy, so that what waits for it stays fresh


class SceneFeed(LatestFeed):
    def __init__(self, sender: Sender, clock: SenderClock, name: str, settings: Settings) -> None:
        super().__init__(sender, clock, name, settings)
        self._stream.is_scene = True
        self._scene, self._packed_ns, self._overflowed = Scene(serialize_message), -math.inf, 0

    def take(self, data: bytes, published_ns: int, now_ns: int) -> bool:
        self._scene.take(decode(self._kind, data), now_ns)
        return True

    def end_turn(self) -> None:
        scene, now_ns = self._scene, self._clock.now_ns()
        scene.expire(now_ns)
        is_held_up = self._stream.is_busy and now_ns - self._packed_ns < PACKING_PERIOD
        if scene.is_changed and not is_held_up:
            self._packed_ns = now_ns
            self._offer(scene.pack(), now_ns)

    def report(self) -> tuple[str, dict[str, Any]]:
        problem, values = super().report()
        if self._scene.overflowed > self._overflowed:
            self._overflowed = self._scene.overflowed
            problem = (
                problem or f'there are over {MOST_MARKERS} markers, so the oldest are left out'
            )
        return problem, values | {'dropped: too many markers': self._overflowed or None}
