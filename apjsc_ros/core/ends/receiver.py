"""The estimator's end of a link."""

import random
from collections.abc import Callable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.latest.reassembly import Reassembly
from apjsc_ros.core.flows.latest.track import MessageTrack
from apjsc_ros.core.flows.track import Estimate, Track, current
from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.link.limits import Limits
from apjsc_ros.core.signal.layout import MAX_ITEMS, MAX_STREAMS, SECOND
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.keep_alive import read_keep_alive
from apjsc_ros.core.wire.packets import Frame, read_records
from apjsc_ros.core.wire.pieces import Piece, read_message
from apjsc_ros.core.wire.records import COUNTED_PIECE, FORECAST_RECORD, KEEP_ALIVE, PIECE, Record

TAG_BITS = 16  # in a key, below the connection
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
        deliver: Callable[[MessageTrack], None] | None = None,
    ) -> None:
        self.tracks: dict[str, list[Track]] = {}
        self._timeout_ns = None if timeout is None else round(timeout * SECOND)
        self._admit, self._deliver = admit, deliver
        self.link = Connection(Limits(), random.Random(0), self._take, is_base=True)
        self._reassembly = Reassembly()
        self._keys: dict[int, Track] = {}
        self._refused: dict[int, int] = {}  # when, by key
        self._refusal: PacketError | None = None  # in the packet at hand

    @property
    def streams(self) -> list[str]:
        """The names of the streams that have been heard. An item of one is ``name[item]``."""
        return list(self.tracks)

    @property
    def loss(self) -> float:
        """The share of the latest packets that did not arrive."""
        return self.link.inbox.loss

    def receive(self, packet: bytes, now_ns: int) -> bytes | None:
        """Take a packet, and return the feedback to send back, if any.

        Raises PacketError for bytes that cannot be used, and stays as it was for the stream
        concerned.
        """
        feedback = self.link.receive(packet, now_ns)
        if (refusal := self._refusal) is not None:
            self._refusal, refusal.feedback = None, feedback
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
        self._release(track)

    def _take(self, frame: Frame, now_ns: int) -> list[int]:
        """Apply a packet's records. Return the tags in it whose descriptions are wanted."""
        base, unknown = frame.connection << TAG_BITS, []
        for record in read_records(frame):
            try:
                if record.type == FORECAST_RECORD:
                    unknown += self._take_forecast(base + record.tag, record, frame, now_ns)
                elif record.type in (PIECE, COUNTED_PIECE):
                    self._take_piece(base + record.tag, Piece.read(record), now_ns)
                elif record.type == KEEP_ALIVE:
                    unknown += self._keep_alive(base, read_keep_alive(record), now_ns)
                else:
                    raise PacketError(f'a record has the unknown type {record.type}', 'too new')
            except PacketError as error:  # the other streams in the packet are not to blame
                self._refusal = error
                if error.cause != 'malformed':
                    self._refuse(base + record.tag, now_ns)
        return unknown and [tag for tag in unknown if not self._is_refused(base + tag, now_ns)]

    def _refuse(self, key: int, now_ns: int) -> None:
        """Asking for a description that was refused would only bring it again."""
        self._refused.pop(key, None)
        self._refused[key] = now_ns
        if len(self._refused) > MAX_ITEMS:
            del self._refused[next(iter(self._refused))]

    def _is_refused(self, key: int, now_ns: int) -> bool:
        return key in self._refused and 0 <= now_ns - self._refused[key] < REFUSAL_MEMORY

    def _keep_alive(self, base: int, tags: list[int], now_ns: int) -> list[int]:
        tracks = {tag: self._keys.get(base + tag) for tag in tags if not tag >> TAG_BITS}
        for track in filter(None, tracks.values()):
            track.keep_alive(now_ns)
        return [tag for tag, track in tracks.items() if track is None]

    def _take_forecast(self, key: int, record: Record, frame: Frame, now_ns: int) -> list[int]:
        track = self._keys.get(key)
        if record.description:
            description = Description.decode(record.description)
            forecast = coding.decode(record.body, description.grid)
            track = self._adopt(
                key, ForecastTrack(description, forecast, frame.version > 1), now_ns
            )
        elif isinstance(track, ForecastTrack):
            description = track.description
            forecast = coding.decode(record.body, description.grid)
        else:
            return [record.tag]
        if isinstance(track, ForecastTrack):
            track.take(description, forecast, record, frame.sequence, now_ns)
        return []

    def _take_piece(self, key: int, piece: Piece, now_ns: int) -> None:
        if key in self._keys and piece.end - piece.start < piece.total:
            return  # a repeat, of a message that is complete
        if (data := self._reassembly.add(key, piece)) is not None:
            description, payload = read_message(data)
            track = self._adopt(key, new := MessageTrack(description), now_ns)
            if isinstance(track, MessageTrack) and (
                track is new or description.follows(track.description)
            ):
                track.take(description, payload, piece.age_ns, now_ns)
                if self._deliver:
                    self._deliver(track)

    def _adopt(self, key: int, new: Track, now_ns: int) -> Track:
        """Return the track for a description that has come: the one there is, or else ``new``."""
        description = new.description
        known = self.tracks.get(description.id, ())
        track = next((t for t in known if t.description.session == description.session), None)
        if track is not None and not description.follows(track.description):
            return track
        if track is None or type(track) is not type(new):
            self._make_room(description, now_ns)
            if track and track in self.tracks.get(description.id, ()):  # its delivery has changed
                self.forget(track)
            self.tracks.setdefault(description.id, []).append(track := new)
        elif self._admit and description.layout != track.description.layout:
            self._admit(description)
        self._release(track)
        track.key, self._keys[key] = key, track
        return track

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

    def _release(self, track: Track) -> None:
        if self._keys.get(track.key) is track:
            del self._keys[track.key]
