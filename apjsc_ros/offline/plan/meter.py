"""Sharing out a link's bytes among the topics that caused them."""

from collections import Counter
from contextlib import suppress

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.link.inbox import Inbox
from apjsc_ros.core.lru import Lru
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.keep_alive import read_keep_alive
from apjsc_ros.core.wire.numbers import Reader
from apjsc_ros.core.wire.ordered import Segment
from apjsc_ros.core.wire.packets import read_frame, read_records
from apjsc_ros.core.wire.pieces import Piece
from apjsc_ros.core.wire.records import KEEP_ALIVE, ORDERED, PIECE, Record

MOST_BINS = 400
REMEMBERED = 1000  # packets, whose answers may still come


class Meter:
    """Counts UDP's bytes both ways. A packet and its answer are split as its records' sizes are.

    Attributes:
        bins: The bytes of each topic in each stretch of ``bin_seconds``, which double as needed.
    """

    def __init__(self) -> None:
        self.bins: list[Counter[str]] = []
        self.bin_seconds = 1
        self.packets: Counter[str] = Counter()
        self._inbox = Inbox()
        self._owners: dict[int, str] = {}  # by tag
        self._shares = Lru[int, Counter[str]](REMEMBERED)  # by sequence number
        self._unshared = 0  # bytes of fragments

    @property
    def totals(self) -> Counter[str]:
        return sum(self.bins, Counter())

    def on_send(self, packet: bytes, time_ns: int) -> None:
        self._unshared += len(packet) + overhead.UDP
        if frame := self._inbox.open(read_frame(packet), time_ns):
            shares = self._shares.put(frame.sequence, Counter())
            for record in read_records(frame):
                for name in (owners := self._owners_of(record)):
                    shares[name] += len(record.encode()) // len(owners) + 1
            self.packets.update(shares.keys())
            self._add(shares, self._unshared, time_ns)
            self._unshared = 0

    def on_feedback(self, feedback: bytes, time_ns: int) -> None:
        self._add(
            self._shares.get(read_frame(feedback).sequence, Counter([''])),
            len(feedback) + overhead.UDP,
            time_ns,
        )

    def _owners_of(self, record: Record) -> set[str]:
        carrier = Segment.read(record) if record.type == ORDERED else record
        if carrier.description:
            self._owners[record.tag] = Description.decode(carrier.description).name
        elif record.type == PIECE and not (piece := Piece.read(record)).start:
            with suppress(PacketError):  # a tiny mtu may cut the description short
                reader = Reader(piece.data)
                self._owners[record.tag] = Description.decode(reader.take(reader.number())).name
        tags = read_keep_alive(record) if record.type == KEEP_ALIVE else [record.tag]
        return {self._owners[tag] for tag in tags if tag in self._owners} or {''}

    def _add(self, shares: Counter[str], size: int, time_ns: int) -> None:
        while (place := time_ns // (self.bin_seconds * SECOND)) >= MOST_BINS:
            self.bins = [sum(self.bins[i : i + 2], Counter()) for i in range(0, len(self.bins), 2)]
            self.bin_seconds *= 2
        self.bins += [Counter() for _ in range(len(self.bins), place + 1)]
        total, given, so_far = shares.total(), 0, 0
        for name, share in shares.items():
            so_far += share
            self.bins[place][name] += (part := size * so_far // total - given)
            given += part
