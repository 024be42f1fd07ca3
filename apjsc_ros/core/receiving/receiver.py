"""The estimator's end of a link."""

from collections.abc import Callable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.receiving.inbox import Inbox
from apjsc_ros.core.receiving.reassembly import Reassembly
from apjsc_ros.core.receiving.track import Arrival, Estimate, Track, current
from apjsc_ros.core.signal.layout import MAX_ITEMS, MAX_STREAMS, SECOND
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.core.wire.keep_alive import read_keep_alive
from apjsc_ros.core.wire.packets import ARRIVED, TAGS, UNDESCRIBED, Frame, read_records
from apjsc_ros.core.wire.pieces import Piece, read_message
from apjsc_ros.core.wire.records import FORECAST_RECORD, KEEP_ALIVE, PIECE, Record

SESSIONS = 3  # starts of the sender that are told apart for each stream
REFUSAL_MEMORY = 60 * SECOND


class Receiver:
    """Turns one sender's packets into estimates.

    It does no I/O and reads no clock. Times are whole nanoseconds on the receiver's own clock,
    which need not agree with the sender's.

    Args:
        timeout: Seconds without news after which a stream has no estimate. Without it, three of
            the stream's heartbeats.
        admit: Called with each new layout before it is stored. It may raise PacketError.
        deliver: Called with the track of each new message under ``delivery: latest``.
    """

    def __init__(
        self,
        *,
        timeout: float | None = None,
        admit: Callable[[Description], None] | None = None,
        deliver: Callable[[Track], None] | None = None,
    ) -> None:
        self.tracks: dict[str, list[Track]] = {}
        self._timeout_ns = None if timeout is None else round(timeout * SECOND)
        self._admit, self._deliver = admit, deliver
        self._inbox, self._reassembly = Inbox(), Reassembly()
        self._tags: dict[int, Track] = {}
        self._refused: dict[int, int] = {}  # when, by tag

    @property
    def streams(self) -> list[str]:
        """The names of the streams that have been heard. An item of one is ``name[item]``."""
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
        unknown: list[int] = []
        refusal = None
        for record in read_records(frame):
            try:
                unknown += self._take(frame, record, now_ns)
            except PacketError as error:  # the other streams in the packet are not to blame
                refusal = error
                if error.cause != 'malformed':
                    self._refuse(record.tag, now_ns)
        unknown = unknown and [tag for tag in unknown if not self._is_refused(tag, now_ns)]
        feedback = None
        if unknown or self._inbox.calls_for_answer(frame):
            feedback = self._inbox.feedback(
                UNDESCRIBED if unknown else ARRIVED, frame, now_ns, unknown
            )
        if refusal is not None:
            refusal.feedback = feedback
            raise refusal
        return feedback

    def estimate(self, name: str, now_ns: int) -> Estimate | None:
        """Return a stream's state at ``now_ns``, or None if it is unknown or has timed out."""
        tracks = self.tracks.get(name)
        return current(tracks).estimate(now_ns, self._timeout_ns) if tracks else None

    def forget(self, track: Track) -> None:
        name = track.description.id
        self.tracks[name].remove(track)
        if not self.tracks[name]:
            del self.tracks[name]
        self._release_tag(track)

    def _refuse(self, tag: int, now_ns: int) -> None:
        """Asking for a description that was refused would only bring it again."""
        self._refused.pop(tag, None)
        self._refused[tag] = now_ns
        if len(self._refused) > MAX_ITEMS:
            del self._refused[next(iter(self._refused))]

    def _is_refused(self, tag: int, now_ns: int) -> bool:
        return tag in self._refused and 0 <= now_ns - self._refused[tag] < REFUSAL_MEMORY

    def _take(self, frame: Frame, record: Record, now_ns: int) -> list[int]:
        """Apply a record. Return the tags in it whose descriptions are not here."""
        if record.type == KEEP_ALIVE:
            tags = read_keep_alive(record)
            for tag in filter(self._tags.__contains__, tags):
                self._tags[tag].keep_alive(now_ns)
            return [tag for tag in tags if tag not in self._tags and tag < TAGS]
        if record.type == PIECE:
            self._take_piece(frame, Piece.read(record), now_ns)
            return []
        if record.type != FORECAST_RECORD:
            raise PacketError(f'a record has the unknown type {record.type}', 'too new')
        if record.description:
            description = Description.decode(record.description)
        elif (track := self._tags.get(record.tag)) is not None:
            description = track.description
        else:
            return [record.tag]
        forecast = coding.decode(record.body, description.grid)
        self._store(Arrival(frame, record, description, forecast, now_ns))
        return []

    def _take_piece(self, frame: Frame, piece: Piece, now_ns: int) -> None:
        if piece.pieces > 1 and piece.tag in self._tags:
            return  # a repeat, of a message that is complete
        if (data := self._reassembly.add(piece)) is not None:
            description, payload = read_message(data)
            forecast = Forecast(description.grid, description.grid.epoch_ns, [])
            record = Record(piece.tag, b'', age_ns=piece.age_ns)
            self._store(Arrival(frame, record, description, forecast, now_ns, payload))

    def _store(self, arrival: Arrival) -> None:
        description = arrival.description
        track = self._tags.get(arrival.record.tag)
        if track is None or track.description is not description:
            known = self.tracks.get(description.id, ())
            track = next((t for t in known if t.description.session == description.session), None)
        if track is None:
            self._make_room(description, arrival.time_ns)
            track = Track(arrival)
            self.tracks.setdefault(description.id, []).append(track)
        elif not track.is_behind(arrival):
            track.ignore(arrival)
            return
        elif description.latest and description.generation == track.description.generation:
            return  # a repeat
        else:
            old = track.description
            if self._admit and description is not old and description.layout != old.layout:
                self._admit(description)
            self._release_tag(track)
            track.replace(arrival)
        self._tags[track.tag] = track
        if description.latest and self._deliver:
            self._deliver(track)

    def _make_room(self, description: Description, now_ns: int) -> None:
        known = self.tracks.get(description.id, [])
        if not known and self._limit_in_the_way(description):
            for track in [track for tracks in self.tracks.values() for track in tracks]:
                if now_ns - track.heard_ns > track.timeout_ns(self._timeout_ns):
                    self.forget(track)
            if limit := self._limit_in_the_way(description):
                raise PacketError(f'a sender may have at most {limit}', 'over a limit')
        if self._admit:
            self._admit(description)
        if len(known) >= SESSIONS:
            self.forget(min(known, key=lambda track: track.heard_ns))

    def _limit_in_the_way(self, description: Description) -> str:
        if len(self.tracks) < MAX_STREAMS:
            return ''
        names = {tracks[0].description.name for tracks in self.tracks.values()}
        if len(names | {description.name}) > MAX_STREAMS:
            return f'{MAX_STREAMS} streams'
        # Twice as many, since those that have just left are still remembered.
        return f'{MAX_ITEMS} items' if len(self.tracks) >= 2 * MAX_ITEMS else ''

    def _release_tag(self, track: Track) -> None:
        if self._tags.get(track.tag) is track:
            del self._tags[track.tag]
