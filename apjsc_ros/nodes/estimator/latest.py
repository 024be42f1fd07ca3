"""One topic inside the estimator on which the newest message is published once, whole."""

from contextlib import suppress
from typing import Any

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.flows.latest.track import LatestTrack
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.track import Track, current
from apjsc_ros.core.wire.pieces import MAX_COMPRESSED, MAX_MESSAGE
from apjsc_ros.nodes.estimator.output import Output
from apjsc_ros.nodes.estimator.whole import Shift, WholeOutlet, superseded
from apjsc_ros.nodes.runtime.discovery import MATCHING
from apjsc_ros.nodes.runtime.node import PipelineNode

OVERSIZE = (
    f"the robot's newest message does not come: it is over the limit of {MAX_MESSAGE >> 20} MiB, "
    f'or of {MAX_COMPRESSED >> 20} MiB compressed'
)


class LatestOutlet(WholeOutlet):
    """Follows one sender. When another takes over, the message of that one is published."""

    routine = 'publishing each change'

    def __init__(
        self, node: PipelineNode, output: Output, timeout_ns: int | None, shift: Shift
    ) -> None:
        super().__init__(node, output, timeout_ns, shift)
        self._message: Any = None
        self._followed: Track | None = None
        self._late, self._problem = 0, ''

    def publish(self, tracks: list[Track], now_ns: int, stamp_ns: int, shared: bool) -> None:
        track = current(tracks)
        if track is not self._followed and isinstance(track, LatestTrack):
            self._followed = track
            if not self._is_silent(track, now_ns):
                with suppress(PacketError):  # the diagnostics have it
                    self.deliver(tracks, track, now_ns, stamp_ns)
        super().publish(tracks, now_ns, stamp_ns, shared)

    def _accept(self, track: MessageTrack, stamp_ns: int, now_ns: int) -> None:
        if track is not current(self._tracks):
            if track.is_empty:
                return
            raise superseded(track)
        latest, topic = track.description.latest, self.output.topic
        self._followed, self._problem = track, OVERSIZE if latest and latest.oversize else ''
        if self._problem:
            self._node.complain(topic, f'{topic}: {self._problem}')
        try:
            self._take(track, stamp_ns, now_ns)
        except InputError as error:
            self._problem = f"the robot's newest message is not published: {error}"
            raise

    def _take(self, track: MessageTrack, stamp_ns: int, now_ns: int) -> None:
        kind, message = self._read(track, stamp_ns)
        self._open(track, kind, now_ns)
        if message is not None and track.is_late:
            self._late, self._problem = self._late + 1, 'the last message was too old to publish'
            self._node.complain(self.output.topic, f'{self.output.topic}: dropping an old message')
        elif message is not None:
            self._message = message

    def _open(self, track: Track, kind: Any, now_ns: int, depth: int = 0) -> bool:
        is_new = self.output.open(track.description, kind, depth)
        if is_new and not self.output.is_latched:
            self._ready_ns = now_ns + min(MATCHING, track.timeout_ns(self._timeout_ns))
        return is_new

    def _flush(self, now_ns: int) -> None:
        if self._message is not None:
            self._send(self._message)
            self._message = None

    def _report(self) -> tuple[str, dict[str, Any]]:
        return self._problem, {'delivery': 'latest', 'dropped: too old': self._late or None}
