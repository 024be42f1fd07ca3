"""What the base knows of one stream from one start of its sender, whatever its delivery."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.core.wire.description import TIMEOUT_HEARTBEATS, Description

OVERDUE = 1.5  # heartbeats


class Estimate(NamedTuple):
    """A stream's state at one instant.

    Attributes:
        age_ns: The age of information: the time since the sample that this builds on.
        tolerances: What the sender aims at for each channel, after any widening.
    """

    values: list[float]
    held: Held
    layout: Layout
    age_ns: int
    tolerances: tuple[float, ...]


class Track(ABC):
    """
    Attributes:
        key: The connection and the tag by which records name its description.
        heard_ns: When news of it last came, a keep-alive included.
        spent: Its share of the bytes that came. Whoever reads it sets it to 0.
    """

    description: Description
    key = -1
    heard_ns = 0
    spent = 0.0
    _refused: tuple[Layout, PacketError] | None = None

    @property
    def silence_ns(self) -> int:
        return self.description.silence_ms * 1_000_000

    @property
    def refusal(self) -> PacketError | None:
        """Why it is not published, though it was admitted. Another layout gets another try."""
        refused = self._refused
        return refused[1] if refused and refused[0] == self.description.layout else None

    def refuse(self, error: PacketError) -> None:
        """Have the sender told so, in the answer to whatever names this stream."""
        self._refused = self.description.layout, error

    def timeout_ns(self, given_ns: int | None) -> int:
        return TIMEOUT_HEARTBEATS * self.silence_ns if given_ns is None else given_ns

    def keep_alive(self, now_ns: int) -> None:
        if self.description.rests or self.refusal:
            self.heard_ns = now_ns

    def has_timed_out(self, silence_ns: int, timeout_ns: int | None, now_ns: int) -> bool:
        """A clock that has stepped back from the last arrival cannot place it either."""
        return silence_ns > self.timeout_ns(timeout_ns) or now_ns < self.heard_ns - SECOND // 2

    @abstractmethod
    def estimate(self, now_ns: int, timeout_ns: int | None) -> Estimate | None:
        """Return the state at ``now_ns``, or None once the stream has timed out."""


SomeTrack = TypeVar('SomeTrack', bound=Track)


def current(tracks: Sequence[SomeTrack]) -> SomeTrack:
    """Choose among the tracks of one stream, oldest first.

    The sender that started last counts, so late packets from before a restart change nothing.
    An earlier one takes over only if it is still heard well after the later one fell silent.
    """
    if len(tracks) == 1:
        return tracks[0]
    chosen, *earlier = reversed(tracks)
    for track in earlier:
        if track.heard_ns - chosen.heard_ns > OVERDUE * chosen.silence_ns:
            chosen = track
    return chosen
