"""The estimator's end of a link."""

from collections.abc import Callable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.receiving.inbox import Inbox
from apjsc_ros.core.receiving.track import Arrival, Estimate, Track, current
from apjsc_ros.core.signal.layout import MAX_STREAMS, SECOND
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.packets import ARRIVED, UNDESCRIBED, Frame, read_records
from apjsc_ros.core.wire.records import FORECAST_RECORD, Record

SESSIONS = 3  # starts of the sender that are told apart for each stream


class Receiver:
    """Turns one sender's packets into estimates.

    It does no I/O and reads no clock. Times are whole nanoseconds on the receiver's own clock,
    which need not agree with the sender's.

    Args:
        timeout: Seconds without news after which a stream has no estimate. Without it, three of
            the stream's heartbeats.
        admit: Called with each new layout before it is stored. It may raise PacketError.
    """

    def __init__(
        self, *, timeout: float | None = None, admit: Callable[[Description], None] | None = None
    ) -> None:
        self.tracks: dict[str, list[Track]] = {}
        self._timeout_ns = None if timeout is None else round(timeout * SECOND)
        self._admit = admit
        self._inbox = Inbox()
        self._tags: dict[int, Track] = {}

    @property
    def streams(self) -> list[str]:
        """The names of the streams that have been heard."""
        return list(self.tracks)

    @property
    def loss(self) -> float:
        """The share of the latest packets that did not arrive."""
        return self._inbox.loss

    def receive(self, packet: bytes, now_ns: int) -> bytes | None:
        """Take a packet, and return the feedback to send back, if any.

        Raises PacketError for bytes that cannot be used, and stays as it was for the stream
        concerned.
        """
        frame = self._inbox.open(packet)
        if frame is None:
            return None
        kind, refusal = ARRIVED, None
        for record in read_records(frame):
            try:
                if not self._take(frame, record, now_ns):
                    kind = UNDESCRIBED
            except PacketError as error:  # the other streams in the packet are not to blame
                refusal = error
        if refusal is not None:
            raise refusal
        if kind == UNDESCRIBED or self._inbox.calls_for_answer(frame):
            return self._inbox.feedback(kind, frame, now_ns)
        return None

    def estimate(self, name: str, now_ns: int) -> Estimate | None:
        """Return a stream's state at ``now_ns``, or None if it is unknown or has timed out."""
        tracks = self.tracks.get(name)
        return current(tracks).estimate(now_ns, self._timeout_ns) if tracks else None

    def forget(self, track: Track) -> None:
        name = track.description.name
        self.tracks[name].remove(track)
        if not self.tracks[name]:
            del self.tracks[name]
        self._release_tag(track)

    def _take(self, frame: Frame, record: Record, now_ns: int) -> bool:
        """Apply a record. Return False if it builds on a description that is not here."""
        if record.type != FORECAST_RECORD:
            raise PacketError(f'a record has the unknown type {record.type}', 'too new')
        if record.description:
            description = Description.decode(record.description)
            known = self.tracks.get(description.name, ())
            track = next((t for t in known if t.description.session == description.session), None)
        elif (track := self._tags.get(record.tag)) is not None:
            description = track.description
        else:
            return False
        forecast = coding.decode(record.forecast, description.grid)
        arrival = Arrival(frame, record, description, forecast, now_ns)

        if track is None:
            self._make_room(description)
            track = Track(arrival)
            self.tracks.setdefault(description.name, []).append(track)
        elif track.is_behind(arrival):
            if (
                self._admit
                and record.description
                and description.layout != track.description.layout
            ):
                self._admit(description)
            self._release_tag(track)
            track.replace(arrival)
        else:
            track.ignore(arrival)
            return True
        self._tags[record.tag] = track
        return True

    def _make_room(self, description: Description) -> None:
        known = self.tracks.get(description.name, [])
        if not known and len(self.tracks) >= MAX_STREAMS:
            raise PacketError(f'a sender may have at most {MAX_STREAMS} streams', 'over a limit')
        if self._admit:
            self._admit(description)
        if len(known) >= SESSIONS:
            self.forget(min(known, key=lambda track: track.heard_ns))

    def _release_tag(self, track: Track) -> None:
        if self._tags.get(track.tag) is track:
            del self._tags[track.tag]
