"""An emulated link: the relay node and the simulations both run on it."""

import heapq
import itertools
import math
import random
from collections.abc import Callable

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


class Fades:
    """A link that is up and down in turn, each for an exponentially distributed time."""

    def __init__(self, generator: random.Random) -> None:
        self._random = generator.random
        self._time_ns: int | None = None
        self._faded = False

    def draw(self, loss: float, fade: float, now_ns: int) -> bool:
        """Say whether the link is down, given that it is for a share ``loss`` of the time."""
        memory = 0.0
        if self._time_ns is not None and loss < 1:
            memory = math.exp(-max(0, now_ns - self._time_ns) / (fade * (1 - loss) * SECOND))
        self._time_ns = now_ns
        self._faded = self._random() < loss + (self._faded - loss) * memory
        return self._faded


class Channel:
    """Erases and delays packets and their feedback.

    Args:
        far_end: Takes each packet at its arrival and returns the estimator's feedback. Without
            it, the channel makes up what an estimator would answer.
    """

    def __init__(
        self, settings: ChannelSettings, far_end: Callable[[bytes, int], bytes | None] | None = None
    ) -> None:
        self.erased = 0
        self._inbox, self._far_end = Inbox(), far_end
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
        settings = self.settings
        if settings.fade:
            erased = self._fades.draw(settings.loss, settings.fade, now_ns)
        else:
            erased = self._erasures.draw(settings.loss, settings.burst)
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
            if what == 'packet':
                packets.append(data)
            ack = self._answer(data, what == 'packet', time_ns)
            if ack and not self._loses_ack(time_ns):
                self._schedule('ack', ack, time_ns)
        return packets, acks

    def _answer(self, packet: bytes, arrived: bool, now_ns: int) -> bytes | None:
        inbox, by_link = self._inbox, self.settings.feedback == 'link'
        if not arrived:
            return inbox.feedback(LOST, read_frame(packet), now_ns) if by_link else None
        if self._far_end is not None:
            feedback = self._far_end(packet, now_ns)
            if not by_link:
                return feedback
        try:
            frame = inbox.open(packet)
        except PacketError:
            return None  # carried all the same: judging it is the far end's job
        if frame is None or not (by_link or inbox.calls_for_answer(frame)):
            return None
        return inbox.feedback(ARRIVED, frame, now_ns)

    def _loses_ack(self, now_ns: int) -> bool:
        """A fade takes the estimator's answers too, and counts towards ``ack_loss``."""
        settings, loss = self.settings, self.settings.ack_loss
        if settings.fade and settings.feedback == 'estimator':
            if self._fades.draw(settings.loss, settings.fade, now_ns):
                return True
            loss = max(0.0, loss - settings.loss) / max(1e-9, 1 - settings.loss)
        return self._ack_erasures.draw(loss)

    def _schedule(self, what: str, data: bytes, now_ns: int) -> None:
        delay = self.settings.delay + self.settings.jitter * self._jitter.random()
        if len(self._events) < MAX_IN_FLIGHT:
            event = now_ns + round(delay * SECOND), next(self._order), what, data
            heapq.heappush(self._events, event)

    def _seed(self, seed: int) -> None:
        """Give each effect its own generator, so that turning one on leaves the others alone."""
        self._erasures = Erasures(random.Random(f'{seed} packets'))
        self._ack_erasures = Erasures(random.Random(f'{seed} acks'))
        self._fades = Fades(random.Random(f'{seed} fades'))
        self._jitter = random.Random(f'{seed} jitter')
