"""The sending end of the framing: packs what is waiting, within the MTU and the byte budget."""

import random
from collections import deque

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.sending.budget import Budget
from apjsc_ros.core.sending.recovery import Announcement, LossRecovery, OutgoingForecast, SentPacket
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.packets import (
    FEEDBACK_SIZE,
    HEADER,
    SEQUENCES,
    TAGS,
    Record,
    write_packets,
)

SMALLEST_PACKET = 32  # the least room in which fragments still carry more than they cost
COPIES = 3  # of a description that go out before waiting to hear of them
FEEDBACK_TIMEOUT = 2 * SECOND  # without feedback for this long, the estimator may be a new one


class Outbox:
    """Holds the newest forecast of each stream, and serves the streams in the order they came.

    A newer one takes the place of a waiting one, so no stream starves and nothing old queues.
    """

    def __init__(
        self, mtu: int, overhead: int, bytes_per_second: float, generator: random.Random
    ) -> None:
        self.recovery = LossRecovery()
        self.budget = Budget(bytes_per_second) if bytes_per_second else None
        self.session = generator.getrandbits(32)
        self.waiting: dict[str, OutgoingForecast] = {}
        self._overhead = overhead
        self._limit = mtu - overhead
        if self._limit < SMALLEST_PACKET:
            raise InputError(f'mtu must be at least {overhead + SMALLEST_PACKET}, not {mtu}')
        if bytes_per_second:
            fixed = 2 * overhead + FEEDBACK_SIZE
            if bytes_per_second < (least := fixed + 2 * SMALLEST_PACKET):
                raise InputError(
                    f'max_bytes_per_second must be 0 or at least {least} on this link, '
                    f'not {bytes_per_second:g}'
                )
            self._limit = min(self._limit, int(bytes_per_second - fixed) // 2)
        self._sequence = generator.randrange(SEQUENCES)
        self._tag = generator.randrange(TAGS)
        self._tags: dict[str, int] = {}
        self._ready: deque[tuple[bytes, SentPacket | None]] = deque()  # noted at its last piece

    @property
    def busy(self) -> bool:
        return bool(self.waiting or self._ready)

    def announce(self, description: Description) -> Announcement:
        data = description.encode()
        self._tag = (self._tag + 1) % TAGS
        while self._tag in self._tags.values():
            self._tag = (self._tag + 1) % TAGS
        self._tags[description.name] = self._tag
        return Announcement(description, self._tag, data)

    def poll(self, now_ns: int) -> list[bytes]:
        packets, budget = [], self.budget
        while self._ready or (self.waiting and (budget is None or budget.is_open(now_ns))):
            if not self._ready:
                self._pack(now_ns)
            packet, sent = self._ready[0]
            if budget is not None:
                answer = FEEDBACK_SIZE + self._overhead if sent and sent.wants_feedback else 0
                if not budget.spend(len(packet) + self._overhead + answer, now_ns):
                    break
            self._ready.popleft()
            packets.append(packet)
            if sent is not None:
                self.recovery.add(sent, now_ns)
        if budget is not None:
            budget.review(self.busy, now_ns)
        return packets

    def _pack(self, now_ns: int) -> None:
        self._sequence = (self._sequence + 1) % SEQUENCES
        sent = SentPacket(self._sequence, [], self.recovery.wants_feedback(now_ns))
        records: list[Record] = []
        size = HEADER.size
        for name, outgoing in list(self.waiting.items()):
            announcement = outgoing.announcement
            describe = self._should_describe(announcement, now_ns)
            record = Record(announcement.tag, outgoing.data, announcement.data if describe else b'')
            size += record.size
            if records and size > self._limit:
                break
            del self.waiting[name]
            records.append(record)
            sent.forecasts.append((outgoing, describe))
            outgoing.sequence, outgoing.lost, outgoing.needs_retry = sent.sequence, False, False
            if outgoing.sent_ns is None:
                outgoing.sent_ns = now_ns
            announcement.packets += 1
            if describe:
                announcement.copies += 1
                announcement.sent_ns, announcement.refused = now_ns, False
                sent.wants_feedback = True
        *rest, last = write_packets(records, sent.sequence, sent.wants_feedback, self._limit)
        self._ready.extend((piece, None) for piece in rest)
        self._ready.append((last, sent))

    def _should_describe(self, announcement: Announcement, now_ns: int) -> bool:
        recovery = self.recovery
        # Half a heartbeat, so that no heartbeat just misses its turn.
        pause_ns: float = announcement.description.silence_ms * SECOND // 2000
        unheard = (
            recovery.heard_ns is None
            or now_ns - recovery.heard_ns > FEEDBACK_TIMEOUT + 2 * pause_ns
        )
        if announcement.confirmed and not unheard:
            return False
        if announcement.refused or (announcement.copies < COPIES and not announcement.confirmed):
            return True
        if not unheard:
            pause_ns = min(pause_ns, recovery.link.timeout_ns)
        return now_ns - announcement.sent_ns >= pause_ns
