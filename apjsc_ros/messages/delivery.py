"""Which delivery suits a topic, for the sampler, ``plan`` and ``replay`` alike."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.markers import has_markers
from apjsc_ros.messages.reader import TopicReader

# A topic is published at a rate once this many messages have come over a second or more.
STEADY = 10
LONGEST_GAP = SECOND // 2  # between those; a status that repeats once a second is no stream
LATCHED, SCAN, MAP = 'latched', 'a scan', 'a map'

# Types whose numbers are no state that moves: a value between two messages was never true.
_HEAVY = {
    r'Image$|/CameraInfo$|Video$|^theora': 'images',
    r'PointCloud|Octomap|VelodyneScan': 'a point cloud',
    r'LaserScan$': SCAN,
    r'OccupancyGrid|GridMap|Costmap|VoxelGrid|GridCells': MAP,
}
_SHAPES = r'/(Path|PoseArray|Polygon\w*)$'
_ORDERS = r'/(\w*Trajectory|GoalStatusArray)$'


def heavy_kind(type_name: str) -> str:
    """Return what a type is, if its messages are large."""
    return next((what for name, what in _HEAVY.items() if re.search(name, type_name)), '')


def is_bulk(type_name: str) -> bool:
    """Say whether a type is only to be looked at, so that it can wait for the estimates."""
    return bool(heavy_kind(type_name) or re.search(_SHAPES, type_name)) or has_markers(type_name)


def is_static(topic: str) -> bool:
    """Every tf listener takes this topic for latched, whoever publishes it."""
    return topic.endswith('/tf_static')


class Chooser:
    """Decides by the settings, then by the type, then by how the topic is published.

    Attributes:
        latched: Whether a late subscriber is to get the last message.
        note: What the user should know of the choice, or ''.
    """

    def __init__(self, topic: str, type_name: str, latched: bool, given: Settings) -> None:
        self.type_name, self.given, self.note = type_name, given, ''
        self._is_static = is_static(topic)
        self.latched = self._is_stored = latched or self._is_static
        self._is_judged = self._is_static
        self._count = self._first_ns = self._last_ns = 0

    @property
    def reason(self) -> str:
        """Why the topic goes whole though no delivery is given, or ''."""
        given, type_name = self.given, self.type_name
        if given.delivery:
            return ''
        is_whole = is_bulk(type_name) or re.search(_ORDERS, type_name)
        picks_numbers = given.fields and given.tolerance and not has_markers(type_name)
        if is_whole and not picks_numbers:
            return 'only whole messages make sense'
        return LATCHED if self._is_stored else ''

    @property
    def delivery(self) -> str:
        return self.given.delivery or ('latest' if self.reason else 'estimate')

    @property
    def settings(self) -> Settings:
        """Those of the topic's streams. Raises InputError if they need a tolerance and lack it."""
        return (replace(self.given, delivery='latest') if self.reason else self.given).settled()

    @property
    def is_open(self) -> bool:
        """Whether ``see`` may yet change the choice."""
        return not self._is_judged and self.reason == LATCHED

    def follow(self, latched: bool, is_in_use: bool) -> None:
        """See the publishers change. One that passes by does not end a delivery that works."""
        self.latched = latched or self._is_static
        if self.latched and not self._is_judged:
            self._is_stored |= not is_in_use
        elif not self.latched and self.given.tolerance:
            self._is_stored = False

    def see(self, now_ns: int, decode: Callable[[], Any]) -> None:
        """See a latched publisher's message. ros2_control latches its joints and its odometry."""
        if not self._count or now_ns - self._last_ns > LONGEST_GAP:
            self._count, self._first_ns = 0, now_ns
        self._count, self._last_ns = self._count + 1, now_ns
        if self._count < STEADY or now_ns - self._first_ns < SECOND:
            return
        self._is_judged = True
        with suppress(InputError):
            if any(each[2] for _, each in TopicReader(self.type_name, self.given).read(decode())):
                self._is_stored = not self.given.tolerance
                self.note = 'it is latched, but keeps coming, so ' + (
                    'a tolerance would save bytes: without one, each change is sent'
                    if self._is_stored
                    else 'it is estimated; delivery chooses'
                )
