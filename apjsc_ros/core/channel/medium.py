"""What an emulated link does to datagrams, whatever is in them."""

import heapq
import itertools
import math
import random
from collections.abc import Callable
from typing import NamedTuple

from apjsc_ros.core.channel.bottleneck import Bottleneck
from apjsc_ros.core.channel.losses import Erasures, Fades
from apjsc_ros.core.channel.round_trips import RoundTrips
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire import overhead

MAX_IN_FLIGHT = 100_000  # beyond this the link drops, as a full queue would

Handler = Callable[[bytes, int], None]  # is given a datagram and the time


class _Parcel(NamedTuple):
    datagram: bytes
    on_arrival: Handler
    on_erasure: Handler | None


class Medium:
    """Each way, a datagram meets a bottleneck, then the trace, then loss, delay and jitter.

    Any number of senders may share it.

    Args:
        round_trips: What the file ``settings.trace`` holds. It plays from the first datagram.

    Attributes:
        bottlenecks: The one towards the base, and the one back.
        erased: Datagrams for the base that were lost by chance.
        overflowed: Datagrams that found a queue full, either way.
        mtu: Larger datagrams, headers included, vanish.
    """

    def __init__(self, settings: ChannelSettings, round_trips: RoundTrips | None = None) -> None:
        if settings.trace and round_trips is None:
            raise ValueError(f'the trace {settings.trace} has not been read')
        self.settings = settings
        self.bottlenecks = [Bottleneck[_Parcel](settings.rate, settings.queue) for _ in range(2)]
        self.erased = self.overflowed = 0
        self.mtu = math.inf
        self._round_trips = round_trips
        self._start_ns: int | None = None
        self._released_ns = [0, 0]  # each way, when the trace lets go of the latest datagram
        self._flying: list[tuple[int, int, Handler, bytes]] = []
        self._order = itertools.count()
        self._seed(settings.seed)

    @property
    def next_event_ns(self) -> int | None:
        forth, back = self.bottlenecks
        due_ns = min(self._flying[0][0] if self._flying else math.inf, forth.due_ns, back.due_ns)
        return None if due_ns == math.inf else int(due_ns)

    def configure(self, settings: ChannelSettings, now_ns: int) -> None:
        """Change all but the trace, from ``now_ns`` on."""
        self.advance(now_ns)
        if settings.seed != self.settings.seed:
            self._seed(settings.seed)
        for bottleneck in self.bottlenecks:
            bottleneck.configure(settings.rate, settings.queue, now_ns)
        self.settings = settings

    def carry(
        self,
        datagram: bytes,
        now_ns: int,
        on_arrival: Handler,
        on_erasure: Handler | None = None,
        *,
        back: bool = False,
    ) -> None:
        """Take a datagram. ``on_erasure`` is called when one lost by chance would have arrived."""
        size, bottleneck = len(datagram) + overhead.UDP, self.bottlenecks[back]
        if size > self.mtu:
            return
        while bottleneck.due_ns <= now_ns:
            self._release(back)
        parcel = _Parcel(datagram, on_arrival, on_erasure)
        if not bottleneck.rate:
            self._fly(parcel, now_ns, back)
        elif not bottleneck.put(parcel, size, now_ns):
            self.overflowed += 1

    def advance(self, now_ns: int) -> None:
        """Call the handlers of all that is due by ``now_ns``, each with its own time."""
        forth, back = self.bottlenecks
        while (time_ns := self.next_event_ns) is not None and time_ns <= now_ns:
            if time_ns in (forth.due_ns, back.due_ns):
                self._release(time_ns == back.due_ns)
            else:
                _, _, handler, datagram = heapq.heappop(self._flying)
                handler(datagram, time_ns)

    def _release(self, back: bool) -> None:
        bottleneck = self.bottlenecks[back]
        time_ns = int(bottleneck.due_ns)
        self._fly(bottleneck.take(), time_ns, back)

    def _fly(self, parcel: _Parcel, now_ns: int, back: bool) -> None:
        lost = self._loses_answer(now_ns) if back else self._loses_packet(now_ns)
        handler = parcel.on_erasure if lost else parcel.on_arrival
        if handler is None or len(self._flying) >= MAX_IN_FLIGHT:
            return
        delay = self.settings.delay + self.settings.jitter * self._jitter.random()
        due_ns = self._after_trace(now_ns, back) + round(delay * SECOND)
        heapq.heappush(self._flying, (due_ns, next(self._order), handler, parcel.datagram))

    def _after_trace(self, now_ns: int, back: bool) -> int:
        """A stall holds datagrams back, but does not reorder them."""
        if self._round_trips is None:
            return now_ns
        if self._start_ns is None:
            self._start_ns, self._released_ns = now_ns, [now_ns, now_ns]
        due_ns = now_ns + self._round_trips.delay_ns(now_ns - self._start_ns, back)
        self._released_ns[back] = max(self._released_ns[back], due_ns)
        return self._released_ns[back]

    def _loses_packet(self, now_ns: int) -> bool:
        settings = self.settings
        if settings.fade:
            erased = self._fades.draw(settings.loss, settings.fade, now_ns)
        else:
            erased = self._erasures.draw(settings.loss, settings.burst)
        self.erased += erased
        return erased

    def _loses_answer(self, now_ns: int) -> bool:
        """A fade takes the estimator's answers too, and counts towards ``ack_loss``."""
        settings, loss = self.settings, self.settings.ack_loss
        if settings.fade and settings.feedback == 'estimator':
            if self._fades.draw(settings.loss, settings.fade, now_ns):
                return True
            loss = max(0.0, loss - settings.loss) / max(1e-9, 1 - settings.loss)
        return self._ack_erasures.draw(loss)

    def _seed(self, seed: int) -> None:
        """Give each effect its own generator, so that turning one on leaves the others alone."""
        self._erasures = Erasures(random.Random(f'{seed} packets'))
        self._ack_erasures = Erasures(random.Random(f'{seed} acks'))
        self._fades = Fades(random.Random(f'{seed} fades'))
        self._jitter = random.Random(f'{seed} jitter')
