"""Booking the bytes that arrive to the streams that caused them."""

from collections.abc import Mapping, Sequence

from apjsc_ros.core.flows.track import Track
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.wire.packets import HEADER, Frame, shares
from apjsc_ros.core.wire.records import HELLO, KEEP_ALIVE, Record

MOST_UNOWNED = 64  # messages whose pieces are on their way at once; any more go unbooked


class Ledger:
    """The pieces of a long message are booked when it is whole, as only then is its stream known.

    Attributes:
        header_bytes: What the transport adds to each packet.
    """

    def __init__(self, tracks: Mapping[int, Track]) -> None:
        self.header_bytes = 0
        self._tracks = tracks
        self._unowned = Lru[int, float](MOST_UNOWNED)

    def book(self, frame: Frame, records: Sequence[Record], first_key: int) -> None:
        """``first_key`` is that of tag 0 on the frame's connection."""
        size, unowned = len(frame.payload) + HEADER.size + self.header_bytes, self._unowned
        for record, share in zip(records, shares(records, size)):
            if record.type in (KEEP_ALIVE, HELLO):  # which are of no one stream
                continue
            key = first_key + record.tag
            if unowned:
                share += unowned.pop(key, 0)
            if (track := self._tracks.get(key)) is not None:
                track.spent += share
            else:
                unowned.put(key, share)
