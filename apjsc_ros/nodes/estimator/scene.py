"""One topic of markers inside the estimator."""

import itertools
import math
from typing import Any

from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.track import current
from apjsc_ros.messages import load_type
from apjsc_ros.messages.markers import (
    DELETE,
    DELETE_ALL,
    MARKER,
    MARKER_ARRAY,
    MOST_MARKERS,
    Painter,
    lifetime_ns,
)
from apjsc_ros.nodes.estimator.latest import LatestOutlet
from apjsc_ros.nodes.estimator.output import Output
from apjsc_ros.nodes.estimator.whole import Shift
from apjsc_ros.nodes.runtime.discovery import SETTLING, decode
from apjsc_ros.nodes.runtime.node import PipelineNode

BURST = 4  # single markers in a tick, since RViz queues 5 messages unless it is told otherwise
HISTORY = 100  # of those, that the publisher keeps for a subscriber that lost some


class SceneOutlet(LatestOutlet):
    """Tells displays what has changed. One that is new is cleared, and told of every marker."""

    def __init__(
        self, node: PipelineNode, output: Output, timeout_ns: int | None, shift: Shift
    ) -> None:
        super().__init__(node, output, timeout_ns, shift)
        self._painter: Painter | None = None
        self._is_single, self._needs_all, self._subscribers = False, True, 0

    def _take(self, track: MessageTrack, stamp_ns: int, now_ns: int) -> None:
        description, kind = track.description, load_type(MARKER)
        self._is_single = description.layout.type == MARKER
        if self._painter or not track.is_empty:
            self._painter, shift_ns = self._painter or Painter(), self._shift(track)
            self._painter.want(track.payload, lambda d: self._adapted(decode(kind, d), shift_ns))
        output = kind if self._is_single else load_type(MARKER_ARRAY)
        self._needs_all |= self._open(track, output, now_ns, HISTORY * self._is_single)

    def _flush(self, now_ns: int) -> None:
        track, painter = current(self._tracks), self._painter
        subscribers, known = self.output.subscribers, self._subscribers
        self._subscribers = subscribers
        # A late subscriber of a latched array gets only the last, so each has to hold all.
        is_stored = self.output.is_latched and not self._is_single
        if subscribers > known and not is_stored:
            self._needs_all, self._ready_ns = True, now_ns + SETTLING
            return
        if painter is None:
            return
        most = BURST if self._is_single else 2 * MOST_MARKERS
        gone, added = ([], []) if self._needs_all else painter.strokes(now_ns, most)
        is_silent = self._is_silent(track, now_ns)
        orders = [_order(DELETE, each.header.frame_id, each.ns, each.id) for each in gone]
        if self._needs_all or (is_stored and (gone or _vouched(added, is_silent))):
            painter.forget()
            self._needs_all, (_, added) = False, painter.strokes(now_ns, most)
            orders = [_clearing(painter.markers)]
        if markers := orders + _vouched(added, is_silent):
            for each in markers if self._is_single else [load_type(MARKER_ARRAY)(markers=markers)]:
                self._send(each)


def _vouched(markers: list[Any], is_silent: bool) -> list[Any]:
    """While the robot is silent, markers with a lifetime are left to expire."""
    return [each for each in markers if not is_silent or lifetime_ns(each) == math.inf]


def _clearing(markers: list[Any]) -> Any:
    """RViz refuses an id that is twice in an array, and a single marker that has no frame."""
    taken = {marker.id for marker in markers if not marker.ns}
    free = next(number for number in itertools.count() if number not in taken)
    return _order(DELETE_ALL, markers[0].header.frame_id if markers else '', '', free)


def _order(action: int, frame: str, ns: str, number: int) -> Any:
    marker = load_type(MARKER)(action=action, ns=ns, id=number)
    marker.header.frame_id = frame
    return marker
