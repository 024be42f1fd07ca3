"""One topic inside the estimator on which each message is published once, whole."""

import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.track import Track, current
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.messages import load_type
from apjsc_ros.messages.stamps import move_stamps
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

    def deliver(
        self, tracks: list[Track], track: MessageTrack, now_ns: int, stamp_ns: int, shift_ns: int
    ) -> None:
        """Take a message that has just arrived, whose stamps have to move by ``shift_ns``."""
        self._tracks = tracks
        if track is not current(tracks):
            return
        try:
            self._take(track, stamp_ns, shift_ns, now_ns)
        except InputError as error:
            text = f'{track.description.name}: {error}'
            raise PacketError(text, 'refused', Refusal.UNREADABLE) from None
        self.publish(tracks, now_ns, stamp_ns, False)

    def publish(self, tracks: list[Track], now_ns: int, stamp_ns: int, shared: bool) -> None:
        """Publish what has been waiting for that."""
        self._tracks = tracks
        if now_ns < self._ready_ns - SETTLING and self.output.subscribers:
            self._ready_ns = now_ns + SETTLING
        if not self._ready_ns - MATCHING <= now_ns < self._ready_ns:
            self._flush(now_ns)

    def status(self, name: str, now_ns: int) -> DiagnosticStatus:
        track = current(self._tracks)
        values = {
            'delivery': 'latest',
            'published': self._published,
            'dropped: too old': self._late or None,
            'age_of_information': (now_ns - track.heard_ns) / SECOND,
        }
        if problem := self.output.check(track.description):
            return status(name, WARN, problem, values)
        if self._is_silent(track, now_ns):
            doubt = (
                'the robot is silent, or a long message is on its way, so a change may be missing'
            )
            return status(name, STALE, doubt, values)
        return status(name, OK, 'publishing each change', values)

    def _take(self, track: MessageTrack, stamp_ns: int, shift_ns: int, now_ns: int) -> None:
        description, message = track.description, None
        kind = load_type(description.layout.type or BARE_TYPE)
        if track.payload:
            message = self._adapted(decode(kind, track.payload), shift_ns)
        elif not track.is_empty:
            filler = make_filler(description)
            message = self._adapted(
                filler.fill(stamp_ns, description.grid.base, description.held), 0
            )
        self._open(description, kind, now_ns)
        if message is not None and track.is_late:
            self._late += 1
            self._node.complain(self.output.topic, f'{self.output.topic}: dropping an old message')
        elif message is not None:
            self._message = message

    def _flush(self, now_ns: int) -> None:
        if self._message is not None:
            self._send(self._message)
            self._message = None

    def _open(self, description: Description, kind: Any, now_ns: int, depth: int = 0) -> bool:
        is_new = self.output.open(description, kind, depth)
        if is_new and not self.output.is_latched:
            self._ready_ns = now_ns + MATCHING
        return is_new

    def _adapted(self, message: Any, shift_ns: int) -> Any:
        move_stamps(message, shift_ns)
        self.output.rename_frames(message)
        return message

    def _send(self, message: Any) -> None:
        self.output.publish(message)
        self._published += 1

    def _is_silent(self, track: Track, now_ns: int) -> bool:
        return now_ns - track.heard_ns > track.timeout_ns(self._timeout_ns)
