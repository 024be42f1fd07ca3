"""Markers are orders to a display. What crosses the link is their result, which survives loss."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.numbers import Reader, number

MARKER, MARKER_ARRAY = 'visualization_msgs/msg/Marker', 'visualization_msgs/msg/MarkerArray'
ADD, DELETE, DELETE_ALL = 0, 2, 3
MOST_MARKERS = 10_000  # of about 300 bytes each, which is nearly the largest message
RENEWAL = SECOND // 4  # before a marker's lifetime ends; longer than an estimator's usual tick

Key = tuple[str, int]


def has_markers(type_name: str) -> bool:
    return type_name in (MARKER, MARKER_ARRAY)


def lifetime_ns(marker: Any) -> float:
    lifetime = marker.lifetime.sec * SECOND + marker.lifetime.nanosec
    return int(lifetime) if lifetime > 0 else math.inf


def is_fleeting(message: Any) -> bool:
    """Say whether it makes a marker go other than by a DELETE of its own."""
    markers = getattr(message, 'markers', [message])
    return any(each.action == DELETE_ALL or lifetime_ns(each) < math.inf for each in markers)


class _Shown(NamedTuple):
    marker: Any
    data: bytes
    until_ns: float


class Scene:
    """What a display on the robot shows, by the rules of RViz.

    Attributes:
        is_changed: Whether it may differ from the last ``pack``.
        overflowed: The markers that were dropped for newer ones.
    """

    def __init__(self, encode: Callable[[Any], bytes]) -> None:
        self.is_changed, self.overflowed = False, 0
        self._encode = encode
        self._shown: dict[Key, _Shown] = {}
        self._due_ns = math.inf  # no marker expires before it

    def take(self, message: Any, now_ns: int) -> None:
        self.is_changed, before = True, self._shown
        for marker in getattr(message, 'markers', [message]):
            key = marker.ns, marker.id
            if marker.action == ADD:
                data = self._data(marker, self._shown.pop(key, None) or before.get(key))
                self._shown[key] = new = _Shown(marker, data, now_ns + lifetime_ns(marker))
                self._due_ns = min(self._due_ns, new.until_ns)
            elif marker.action == DELETE:
                self._shown.pop(key, None)
            elif marker.action == DELETE_ALL:
                self._shown = {k: e for k, e in self._shown.items() if marker.ns not in ('', k[0])}
        for key in list(islice(self._shown, max(0, len(self._shown) - MOST_MARKERS))):
            del self._shown[key]
            self.overflowed += 1

    def expire(self, now_ns: int) -> None:
        if now_ns >= self._due_ns:
            self._shown = {key: e for key, e in self._shown.items() if e.until_ns > now_ns}
            self._due_ns = min((each.until_ns for each in self._shown.values()), default=math.inf)
            self.is_changed = True

    def pack(self) -> bytes:
        self.is_changed = False
        parts = (self._shown[key].data for key in sorted(self._shown))
        return b''.join(number(len(data)) + data for data in parts)

    def _data(self, marker: Any, old: _Shown | None) -> bytes:
        """rclpy's equal messages can differ in their padding. rosbags' cannot, nor be compared."""
        is_same = old and not dataclasses.is_dataclass(marker) and old.marker == marker
        return old.data if old and is_same else bytes(self._encode(marker))


class Painter:
    """Says what a display at the base has to be told, so that it shows the newest scene."""

    def __init__(self) -> None:
        self._wanted: dict[Key, tuple[Any, bytes]] = {}
        self._shown: dict[Key, _Shown] = {}  # each until it has to be renewed
        self._due_ns = math.inf

    @property
    def markers(self) -> list[Any]:
        return [marker for marker, _ in self._wanted.values()]

    def want(self, scene: bytes, decode: Callable[[bytes], Any]) -> None:
        """Take what ``Scene.pack`` gave. Raises PacketError if it is something else."""
        known = {data: marker for marker, data in self._wanted.values()}
        markers = [(known.get(data) or decode(data), data) for data in _parts(scene)]
        self._wanted = {(marker.ns, marker.id): (marker, data) for marker, data in markers}
        self._due_ns = -math.inf

    def forget(self) -> None:
        """See the display cleared."""
        self._shown, self._due_ns = {}, -math.inf

    def strokes(self, now_ns: int, most: int = 2 * MOST_MARKERS) -> tuple[list[Any], list[Any]]:
        """Return the markers to delete and those to add: ``most`` in all, and the rest later.

        One with a lifetime is added again before that ends, since the robot still has it.
        """
        if now_ns < self._due_ns:
            return [], []
        shown, added = self._shown, list[Any]()
        gone = [shown.pop(key).marker for key in [k for k in shown if k not in self._wanted][:most]]
        for key in self._stale(now_ns)[: most - len(gone)]:
            marker, data = self._wanted[key]
            shown.pop(key, None)
            lifetime = lifetime_ns(marker)
            shown[key] = _Shown(marker, data, now_ns + max(lifetime / 2, lifetime - RENEWAL))
            added.append(marker)
        if len(gone) + len(added) < most:
            self._due_ns = min((each.until_ns for each in shown.values()), default=math.inf)
        return gone, added

    def _stale(self, now_ns: int) -> list[Key]:
        """Return the markers that the display lacks, or has had for longest first."""
        places = {key: place for place, key in enumerate(self._shown)}
        stale = [
            key
            for key, (_, data) in self._wanted.items()
            if (old := self._shown.get(key)) is None or old.data != data or old.until_ns <= now_ns
        ]
        return sorted(stale, key=lambda key: places.get(key, -1))


def _parts(scene: bytes) -> Iterator[bytes]:
    reader = Reader(scene)
    for _ in range(MOST_MARKERS):
        if reader.done:
            return
        yield reader.take(reader.number())
