"""An emulated link: the relay node and the simulations both run on it."""

import heapq
import itertools
import random

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.receiving.inbox import Inbox
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.packets import ARRIVED, LOST, read_frame

MAX_IN_FLIGHT = 100_000  # beyond this the link drops, as a full queue would


class Erasures:
    """Independent losses, or runs of them from a two-state Markov chain (Gilbert's model)."""

    def __init__(self, generator: random.Random) -> None:
        self._random = generator.random
        self._erased = False

    def draw(self, loss: float, burst: float = 1) -> bool:
        chance = loss
        # Independent losses already come in runs of 1 / (1 - loss) on average.
        if burst * (1 - loss) > 1 and loss:
            chance = 1 - 1 / burst if self._erased else loss / (1 - loss) / burst
        self._erased = self._random() < chance
        return self._erased


class Channel:
    """Erases and delays packets, and answers each attempt as the paper's link layer does."""

    def __init__(self, settings: ChannelSettings) -> None:
        self.erased = 0
        self._inbox = Inbox()
        self._events: list[tuple[int, int, str, bytes]] = []
        self._order = itertools.count()
        self.settings = settings
        self._seed(settings.seed)

    @property
    def next_event_ns(self) -> int | None:
        return self._events[0][0] if self._events else None

    def configure(self, settings: ChannelSettings) -> None:
        if settings.seed != self.settings.seed:
            self._seed(settings.seed)
        self.settings = settings

    def send(self, packet: bytes, now_ns: int) -> None:
        """Put a packet on the link. Raises PacketError if it has no header to answer by."""
        read_frame(packet)
        erased = self._erasures.draw(self.settings.loss, self.settings.burst)
        self.erased += erased
        self._schedule('erased' if erased else 'packet', packet, now_ns)

    def advance(self, now_ns: int) -> tuple[list[bytes], list[bytes]]:
        """Return the packets that have reached the far end, and the ACKs that are back."""
        packets, acks = [], []
        while self._events and self._events[0][0] <= now_ns:
            time_ns, _, what, data = heapq.heappop(self._events)
            if what == 'ack':
                acks.append(data)
                continue
            if what == 'erased':
                ack = self._inbox.feedback(LOST, read_frame(data).sequence)
            else:
                packets.append(data)
                ack = self._answer(data)
            if ack and not self._ack_erasures.draw(self.settings.ack_loss):
                self._schedule('ack', ack, time_ns)
        return packets, acks

    def _answer(self, packet: bytes) -> bytes:
        try:
            frame = self._inbox.open(packet)
        except PacketError:
            return b''  # carried all the same: judging it is the far end's job
        return b'' if frame is None else self._inbox.feedback(ARRIVED, frame.sequence)

    def _schedule(self, what: str, data: bytes, now_ns: int) -> None:
        delay = self.settings.delay + self.settings.jitter * self._jitter.random()
        if len(self._events) < MAX_IN_FLIGHT:
            event = now_ns + round(delay * SECOND), next(self._order), what, data
            heapq.heappush(self._events, event)

    def _seed(self, seed: int) -> None:
        """Give each effect its own generator, so that turning one on leaves the others alone."""
        self._erasures = Erasures(random.Random(f'{seed} packets'))
        self._ack_erasures = Erasures(random.Random(f'{seed} acks'))
        self._jitter = random.Random(f'{seed} jitter')
