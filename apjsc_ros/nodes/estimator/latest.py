"""One topic inside the estimator on which each message is published once, as it was sent."""

import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.flows.latest.track import MessageTrack
from apjsc_ros.core.flows.track import Track, current
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import load_type
from apjsc_ros.nodes.estimator.item import BARE_TYPE, make_filler
from apjsc_ros.nodes.estimator.output import Output
from apjsc_ros.nodes.runtime.diagnostics import OK, STALE, WARN, status
from apjsc_ros.nodes.runtime.discovery import decode
from apjsc_ros.nodes.runtime.node import PipelineNode

MATCHING = SECOND  # for which a message waits for subscribers to find a new publisher
SETTLING = SECOND // 10  # and then for them to have matched it in turn


class LatestOutlet:
    def __init__(self, node: PipelineNode, output: Output, timeout_ns: int | None) -> None:
        self._node, self.output, self._timeout_ns = node, output, timeout_ns
        self._tracks: list[Track] = []
        self._message: Any = None
        self._ready_ns = -math.inf
        self._published = self._late = 0

    def deliver(self, tracks: list[Track], track: MessageTrack, now_ns: int, stamp_ns: int) -> None:
        """Take a message that has just arrived."""
        description, self._tracks = track.description, tracks
        if track is not current(tracks) or description.latest is None:
            return
        try:
            message = self._unpack(track, stamp_ns)
            kind = load_type(description.layout.type or BARE_TYPE)
            if self.output.open(description, kind) and not description.latest.latched:
                self._ready_ns = now_ns + MATCHING
        except InputError as error:
            self._node.drop(PacketError(f'{description.name}: {error}', 'refused'))
            return
        if message is not None and track.is_late:
            self._late += 1
            self._node.complain(self.output.topic, f'{self.output.topic}: dropping an old message')
        elif message is not None:
            self.output.rename_frames(message)
            self._message = message
        self.publish(tracks, now_ns, stamp_ns, False)

    def publish(self, tracks: list[Track], now_ns: int, stamp_ns: int, shared: bool) -> None:
        """Publish the newest message, if it has been waiting for that."""
        self._tracks = tracks
        if now_ns < self._ready_ns - SETTLING and self.output.has_subscribers:
            self._ready_ns = now_ns + SETTLING
        if self._message is not None and not self._ready_ns - MATCHING <= now_ns < self._ready_ns:
            self.output.publish(self._message)
            self._message, self._published = None, self._published + 1

    def status(self, name: str, now_ns: int) -> DiagnosticStatus:
        track = current(self._tracks)
        silence_ns = now_ns - track.heard_ns
        values = {
            'delivery': 'latest',
            'published': self._published,
            'dropped: too old': self._late or None,
            'age_of_information': silence_ns / SECOND,
        }
        if problem := self.output.check(track.description):
            return status(name, WARN, problem, values)
        if silence_ns > track.timeout_ns(self._timeout_ns):
            return status(name, STALE, 'the robot is silent, so a change may be missing', values)
        return status(name, OK, 'publishing each change', values)

    @staticmethod
    def _unpack(track: MessageTrack, stamp_ns: int) -> Any:
        description = track.description
        if track.payload:
            return decode(load_type(description.layout.type), track.payload)
        if track.is_empty:
            return None
        return make_filler(description).fill(stamp_ns, description.grid.base, description.held)
