"""What the topics of whole messages share inside the estimator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.track import Track, current
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import load_type
from apjsc_ros.messages.stamps import move_stamps
from apjsc_ros.nodes.estimator.item import BARE_TYPE, make_filler
from apjsc_ros.nodes.estimator.output import Output
from apjsc_ros.nodes.runtime.diagnostics import OK, STALE, WARN, status
from apjsc_ros.nodes.runtime.discovery import MATCHING, SETTLING, decode
from apjsc_ros.nodes.runtime.node import PipelineNode

Shift = Callable[[MessageTrack], int]  # what puts the stamps of its message on this node's clock


def superseded(track: Track) -> PacketError:
    text = f'{track.description.name}: more than one sender has this name; following the newest'
    return PacketError(text, 'refused', Refusal.SUPERSEDED)


class WholeOutlet(ABC):
    """Whatever it does not publish, it refuses, so that the robot knows."""

    routine: str  # what the diagnostics say when all is well

    def __init__(
        self, node: PipelineNode, output: Output, timeout_ns: int | None, shift: Shift
    ) -> None:
        self._node, self.output, self._timeout_ns = node, output, timeout_ns
        self._shift = shift
        self._tracks: list[Track] = []
        self._ready_ns = -math.inf
        self._published = 0

    def deliver(self, tracks: list[Track], track: MessageTrack, now_ns: int, stamp_ns: int) -> None:
        """Take a message that has just arrived."""
        self._tracks = tracks
        try:
            self._accept(track, stamp_ns, now_ns)
        except PacketError as error:
            if error.refusal.bars_stream:
                track.refuse(error)
            raise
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
        track, (problem, figures) = current(self._tracks), self._report()
        age_ns = track.age_ns(now_ns) if isinstance(track, MessageTrack) else 0
        values = {**figures, 'published': self._published, 'age_of_information': age_ns / SECOND}
        if refusal := self.output.review([track]):
            return status(name, WARN, refusal, values)
        if age_ns > track.timeout_ns(self._timeout_ns):
            doubt = (
                'the robot is silent, or a long message is on its way, so a change may be missing'
            )
            return status(name, STALE, doubt, values)
        return status(name, WARN if problem else OK, problem or self.routine, values)

    def close(self) -> None:
        self.output.close()

    @abstractmethod
    def _accept(self, track: MessageTrack, stamp_ns: int, now_ns: int) -> None:
        """Keep what the track shows until ``_flush``, or raise InputError."""

    @abstractmethod
    def _flush(self, now_ns: int) -> None: ...

    @abstractmethod
    def _report(self) -> tuple[str, dict[str, Any]]:
        """Return a problem or '', and figures."""

    def _read(self, track: MessageTrack, stamp_ns: int) -> tuple[Any, Any]:
        """Return the topic's type, and the message that the track shows, or None."""
        description = track.description
        kind = load_type(description.layout.type or BARE_TYPE)
        if track.is_empty:
            return kind, None
        if track.payload:
            return kind, self._adapted(decode(kind, track.payload), self._shift(track))
        message = make_filler(description).fill(stamp_ns, description.grid.base, description.held)
        return kind, self._adapted(message, 0)

    def _adapted(self, message: Any, shift_ns: int) -> Any:
        move_stamps(message, shift_ns)
        self.output.rename_frames(message)
        return message

    def _send(self, message: Any) -> None:
        self.output.publish(message)
        self._published += 1

    def _is_silent(self, track: Track, now_ns: int) -> bool:
        return now_ns - track.heard_ns > track.timeout_ns(self._timeout_ns)
