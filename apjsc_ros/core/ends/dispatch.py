"""Handing each record to its track, and making the notes that answer it. Both ends do this."""

from collections.abc import Callable, Sequence

from apjsc_ros.core.ends.ledger import Ledger
from apjsc_ros.core.ends.refusals import Refusals
from apjsc_ros.core.ends.tracks import Tracks
from apjsc_ros.core.errors import PacketError, Refusal
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.latest.track import LatestTrack
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.ordered.places import Places
from apjsc_ros.core.flows.ordered.track import OrderedTrack
from apjsc_ros.core.flows.reassembly import Reassembly
from apjsc_ros.core.flows.track import SomeTrack
from apjsc_ros.core.wire import coding, records
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.keep_alive import read_keep_alive
from apjsc_ros.core.wire.notes import Kind, Note
from apjsc_ros.core.wire.ordered import Segment
from apjsc_ros.core.wire.packets import UNNAMED, Frame, read_records
from apjsc_ros.core.wire.pieces import Piece, read_message
from apjsc_ros.core.wire.records import Record

TAG_BITS = 16  # in a key, below the connection

Deliver = Callable[[MessageTrack], None]
"""Passes on the message that a track shows. It may refuse that with PacketError."""


class Dispatch:
    """
    Attributes:
        clock: Gives the ``deadline_clock`` at a time. With none, what has a lifespan is late.
    """

    def __init__(self, tracks: Tracks, deliver: Deliver | None, places: Places | None) -> None:
        self.clock: Callable[[int], int] | None = None
        self._tracks, self._places = tracks, places or Places()
        self.deliver: Deliver = deliver or (lambda track: None)
        self.ledger = Ledger(tracks.by_key)
        self._reassembly, self._refusals = Reassembly(), Refusals()
        self._error: PacketError | None = None  # in the packet at hand

    def take(self, frame: Frame, now_ns: int) -> Sequence[Note]:
        notes: list[Note] = []
        for record in (contents := read_records(frame)):
            key, kind = (frame.connection << TAG_BITS) + record.tag, record.type
            try:
                if kind == records.FORECAST_RECORD:
                    self._take_forecast(key, record, frame, now_ns, notes)
                elif kind in (records.PIECE, records.COUNTED_PIECE):
                    self._take_piece(key, Piece.read(record), now_ns, notes)
                elif kind == records.KEEP_ALIVE:
                    self._keep_alive(key - record.tag, read_keep_alive(record), now_ns, notes)
                elif kind == records.ORDERED and frame.version > 2:
                    self._take_segment(key, Segment.read(record), now_ns, notes)
                elif kind != records.HELLO or frame.version < 3:  # that is for a Commander
                    raise PacketError(f'a record has the unknown type {kind}', 'too new')
                if kind not in (records.KEEP_ALIVE, records.HELLO):
                    self._repeat_refusal(key, notes)
            except PacketError as error:  # the other streams in the packet are not to blame
                self._error = error
                if kind != records.FORECAST_RECORD or error.refusal.bars_stream:
                    notes.append(Note(record.tag, Kind.REFUSED, error.refusal))
                    self._refusals.add(key, error.refusal, now_ns)
        self.ledger.book(frame, contents, frame.connection << TAG_BITS)
        return notes if frame.version > 2 else [n for n in notes if n.kind == Kind.UNKNOWN]

    def raise_error(self, feedback: bytes | None) -> None:
        """Raise what went wrong in the last packet, if anything, with the answer to it."""
        if (error := self._error) is not None:
            self._error, error.feedback = None, feedback
            raise error

    def _lacking(self, key: int, now_ns: int) -> Note:
        """Asking for a description that was refused would only bring it again."""
        tag, refusal = key % (1 << TAG_BITS), self._refusals.get(key, now_ns)
        return Note(tag, Kind.UNKNOWN) if refusal is None else Note(tag, Kind.REFUSED, refusal)

    def _repeat_refusal(self, key: int, notes: list[Note]) -> None:
        if (track := self._tracks.by_key.get(key)) and (error := track.refusal):
            notes.append(Note(key % (1 << TAG_BITS), Kind.REFUSED, error.refusal))

    def _keep_alive(self, base: int, tags: list[int], now_ns: int, notes: list[Note]) -> None:
        """One that names a single message asks whether that was passed on."""
        for tag in tags:
            if tag >> TAG_BITS:
                break
            if (track := self._tracks.by_key.get(base + tag)) is None:
                notes.append(self._lacking(base + tag, now_ns))
                continue
            track.keep_alive(now_ns)
            self._repeat_refusal(base + tag, notes)
            if len(tags) == 1 and isinstance(track, LatestTrack):
                notes.append(self._verdict(base + tag, now_ns))

    def _verdict(self, key: int, now_ns: int) -> Note:
        note = self._lacking(key, now_ns)
        return note if note.kind == Kind.REFUSED else Note(note.tag, Kind.TAKEN)

    def _take_forecast(
        self, key: int, record: Record, frame: Frame, now_ns: int, notes: list[Note]
    ) -> None:
        track = self._tracks.by_key.get(key)
        if record.description:
            description = Description.decode(record.description)
            forecast = coding.decode(record.body, description.grid)
            new = ForecastTrack(description, forecast, frame.version > 1)
            track = self._tracks.adopt(key, new, now_ns)
            if isinstance(track, ForecastTrack):
                track.take(description, forecast, record, frame.sequence, now_ns)
        elif isinstance(track, ForecastTrack):
            try:
                forecast = track.read(record.body, frame.sequence)
            except coding.UnknownEarlierError:  # with its description comes one that stands alone
                notes.append(Note(record.tag, Kind.UNKNOWN))
            else:
                track.take(track.description, forecast, record, frame.sequence, now_ns)
        else:
            notes.append(self._lacking(key, now_ns))

    def _take_piece(self, key: int, piece: Piece, now_ns: int, notes: list[Note]) -> None:
        is_repeat = key in self._tracks.by_key and piece.end - piece.start < piece.total
        if not is_repeat and (data := self._reassembly.add(key, piece)) is not None:
            description, payload = read_message(data)
            if track := self._news(key, LatestTrack(description), now_ns):
                self._refusals.discard(key)
                track.take(description, payload, piece.age_ns, now_ns)
                if key >> TAG_BITS == UNNAMED:  # recordings of the releases keep their ages
                    track.keep_alive(now_ns)
                self.deliver(track)
                if track.is_late and not track.is_empty:
                    self._refusals.add(key, Refusal.TOO_OLD, now_ns)
        if key in self._tracks.by_key:
            notes.append(self._verdict(key, now_ns))

    def _take_segment(self, key: int, segment: Segment, now_ns: int, notes: list[Note]) -> None:
        is_new = segment.description and self._introduce(key, segment, now_ns)
        if not isinstance(track := self._tracks.by_key.get(key), OrderedTrack):
            notes.append(self._lacking(key, now_ns))
            return
        track.heard_ns = now_ns
        if track.refusal:  # its messages stay with the sender
            return
        try:
            if is_new:
                self.deliver(track)  # empty, so that the topic is ready for the first message
            clock = self.clock(now_ns) if self.clock else None
            track.take(segment, self._reassembly, clock, now_ns, self.deliver)
        except PacketError as error:
            if error.refusal.bars_stream and not track.refusal:
                self._tracks.forget(track)
            raise
        finally:
            notes.append(Note(segment.tag, Kind.TAKEN, track.place.next))
            if track.place.missed:
                notes.append(Note(segment.tag, Kind.MISSED, track.place.missed))

    def _introduce(self, key: int, segment: Segment, now_ns: int) -> bool:
        """Return whether the description is news."""
        description = Description.decode(segment.description)
        if not (description.order and description.latest and description.rests):
            raise PacketError('an ordered flow has the wrong description')
        if track := self._news(key, OrderedTrack(description), now_ns):
            track.describe(description, self._places.of(description, segment.settled))
        return track is not None

    def _news(self, key: int, new: SomeTrack, now_ns: int) -> SomeTrack | None:
        """Return the track for the description of ``new``, unless it has had that or a later."""
        track = self._tracks.adopt(key, new, now_ns)
        is_news = track is new or new.description.follows(track.description)
        return track if is_news and isinstance(track, type(new)) else None
