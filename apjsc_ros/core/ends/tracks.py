"""The streams that one end has been told of, within fixed limits."""

from collections.abc import Callable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.track import Track
from apjsc_ros.core.signal.layout import MAX_ITEMS, MAX_STREAMS
from apjsc_ros.core.wire.description import Description

SESSIONS = 3  # starts of the sender that are told apart for each stream

Admit = Callable[[Description], None]
Watch = Callable[[Track, Description | None], None]
"""Hears of a track that comes or gets another layout, and with None of one that goes."""


class Tracks:
    """
    Attributes:
        by_name: Those of each stream, oldest first.
        by_key: Each under the connection and the tag that its records have.
    """

    def __init__(self, timeout_ns: int | None, admit: Admit, watch: Watch) -> None:
        self.by_name: dict[str, list[Track]] = {}
        self.by_key: dict[int, Track] = {}
        self._timeout_ns, self._admit, self._watch = timeout_ns, admit, watch

    def adopt(self, key: int, new: Track, now_ns: int) -> Track:
        """Return the track for a description that has come: the one there is, or else ``new``."""
        description = new.description
        known = self.by_name.get(description.id, ())
        track = next((t for t in known if t.description.session == description.session), None)
        if track is not None and not description.follows(track.description):
            return track
        if track is None or type(track) is not type(new):
            self._make_room(description, now_ns)
            if track and track in self.by_name.get(description.id, ()):  # its delivery has changed
                self.forget(track)
            self.by_name.setdefault(description.id, []).append(track := new)
            self._watch(track, description)
        elif description.layout != track.description.layout:
            self._admit(description)
            self._watch(track, description)
        self._release(track)
        track.key, self.by_key[key] = key, track
        return track

    def forget(self, track: Track) -> None:
        name = track.description.id
        self.by_name[name].remove(track)
        if not self.by_name[name]:
            del self.by_name[name]
        self._release(track)
        self._watch(track, None)

    def _make_room(self, description: Description, now_ns: int) -> None:
        known = self.by_name.get(description.id, [])
        if not known and self._limit_in_the_way(description):
            for track in [track for tracks in self.by_name.values() for track in tracks]:
                if now_ns - track.heard_ns > track.timeout_ns(self._timeout_ns):
                    self.forget(track)
            if limit := self._limit_in_the_way(description):
                raise PacketError(f'a sender may have at most {limit}', 'over a limit')
        self._admit(description)
        if len(known) >= SESSIONS:
            self.forget(min(known, key=lambda track: track.heard_ns))

    def _limit_in_the_way(self, description: Description) -> str:
        names = {tracks[0].description.name for tracks in self.by_name.values()}
        if len(names | {description.name}) > MAX_STREAMS:
            return f'{MAX_STREAMS} streams'
        # Twice as many, since those that have just left are still remembered.
        return f'{MAX_ITEMS} items' if len(self.by_name) >= 2 * MAX_ITEMS else ''

    def _release(self, track: Track) -> None:
        if self.by_key.get(track.key) is track:
            del self.by_key[track.key]


def ignore(*_: object) -> None:
    """Stand in for a hook that is not needed."""
