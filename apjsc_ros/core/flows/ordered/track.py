"""The receiving half of an ordered flow."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.ordered.places import Place
from apjsc_ros.core.flows.reassembly import Reassembly
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.hello import CLOCK_RANGE, MILLISECOND
from apjsc_ros.core.wire.ordered import MAX_BATCH, MAX_QUEUED, Batch, Segment

MAX_EARLY = 2 * MAX_BATCH  # bytes of batches that wait for an earlier one
ONE_WAY = 5 * SECOND  # of a sender that hears no answer, after which it is not waited for


class OrderedTrack(MessageTrack):
    """Shows the messages one after the other.

    Attributes:
        expiry_ns: When the one that it shows must no longer be used.
    """

    place: Place

    def __init__(self, description: Description) -> None:
        super().__init__(description)
        self.expiry_ns = math.inf
        self._early: dict[int, bytes] = {}
        self._early_size = 0
        self._lead_ns: int | None = None
        self._blind_ns: int | None = None
        self._has_message = False

    @property
    def is_empty(self) -> bool:
        return not self._has_message

    @property
    def stamp_offset_ns(self) -> int | None:
        return None if self._lead_ns is None else self._lags.offset_ns - self._lead_ns

    def describe(self, description: Description, place: Place) -> None:
        if description.run != self.description.run:
            self._early, self._early_size, self._lags = {}, 0, ClockMap()
        self.description, self.place = description, place
        self.payload, self._has_message = b'', False

    def take(
        self,
        segment: Segment,
        reassembly: Reassembly,
        clock: int | None,
        now_ns: int,
        deliver: Callable[[MessageTrack], None],
    ) -> None:
        """Deliver the messages whose turn has come. ``clock`` is the time for deadlines.

        Raises the last PacketError that one of them caused, after all have had their turn.
        """
        failure = None
        if segment.time_ns is not None:
            self._lags.add(segment.time_ns, now_ns)
        self._keep(segment, reassembly)
        for batch in self._batches(self._floor(segment, now_ns), now_ns):
            self._lead_ns = batch.stamp_lead_ns
            for number, data in enumerate(batch.messages):
                try:
                    expiry_ns = self._expiry_ns(batch, number, clock, now_ns)
                    if data and expiry_ns > now_ns:
                        self._show(data, expiry_ns)
                        deliver(self)
                        continue
                except PacketError as error:
                    failure = error
                self.place.missed += 1
        if failure:
            raise failure

    def _keep(self, segment: Segment, reassembly: Reassembly) -> None:
        index, early = segment.first, self._early
        if segment.piece is None or index < self.place.next or index in early:
            return
        data = reassembly.add((self.key, index), segment.piece)
        has_room = self._early_size < MAX_EARLY and len(early) < MAX_QUEUED
        if data is not None and (has_room or index <= max(segment.floor, self.place.next)):
            early[index] = data
            self._early_size += len(data)

    def _floor(self, segment: Segment, now_ns: int) -> int:
        if not segment.is_blind or self._blind_ns is None:
            self._blind_ns = now_ns if segment.is_blind else None
        elif now_ns - self._blind_ns > ONE_WAY:
            return max(segment.floor, segment.first)
        return segment.floor

    def _batches(self, floor: int, now_ns: int) -> Iterator[Batch]:
        place, early = self.place, self._early
        while True:
            index = place.next if place.next in early else min(early, default=floor)
            if index > place.next:
                self._skip(max(0, min(index, floor) - place.next), now_ns)
            if index > place.next or (data := early.pop(index, None)) is None:
                return
            self._early_size -= len(data)
            if index == place.next:
                batch = Batch.decode(data)
                self._skip(batch.skipped, now_ns)
                place.next += len(batch.messages)
                yield batch

    def _skip(self, count: int, now_ns: int) -> None:
        """Where each message replaces the last, a gap is no loss while that one is still good."""
        order = self.description.order
        is_bridged = order is not None and order.replaces and now_ns < self.expiry_ns < math.inf
        self.place.next += count
        self.place.missed += 0 if is_bridged else count

    def _expiry_ns(self, batch: Batch, number: int, clock: int | None, now_ns: int) -> float:
        order = self.description.order
        if not (order and order.lifespan_ms):
            return math.inf
        if clock is None or not batch.deadlines:
            return -math.inf
        left_ms = (batch.deadlines[number] - clock) % CLOCK_RANGE
        # More than a lifespan ahead is in the past, or on the clock of another start.
        return now_ns + (left_ms - 1) * MILLISECOND if left_ms <= order.lifespan_ms else -math.inf

    def _show(self, data: bytes, expiry_ns: float) -> None:
        description = self.description
        if description.order and not description.order.is_whole:
            state, data = Description.decode(data), b''
            self.description = replace(
                description, layout=state.layout, held=state.held, grid=state.grid
            )
        self.payload, self.expiry_ns, self._has_message = data, expiry_ns, True
