"""A Sender and a Fleet on a link whose weather changes, with a record of what the robot had."""

import heapq
import itertools
import math
import random
from typing import NamedTuple

from apjsc_ros import Layout, Sender, Settings
from apjsc_ros.core.ends.fleet import Fleet
from apjsc_ros.core.ends.names import Naming
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.track import current
from apjsc_ros.core.signal.layout import message_layout
from support.rig import SECOND, ns

STEP = SECOND // 10  # between inputs
TOLERANCE = 0.05
QUEUE = 3000  # bytes at a bottleneck
BASE_CLOCK = ns(3600)


class Weather(NamedTuple):
    loss: float = 0.0
    back_loss: float = 0.0
    copies: int = 1
    jitter: float = 0.0
    rate: float = math.inf


class Source:
    """One stream through all starts of the sampler. No two states of any streams are alike.

    Attributes:
        had: By state, when the robot last had it.
        taken: What the bases were handed: which base, the sampler's session, and the state.
    """

    def __init__(self, name, period):
        self.name, self.id, self.period = name, name, period
        self.had, self.taken, self.state, self.count = {}, [], None, 0

    def step(self, voyage):
        if self.state is None or voyage.random.random() * ns(self.period) < STEP * voyage.is_busy:
            self.change(voyage)
        self.had[self.state] = voyage.now_ns


class Estimated(Source):
    """A wave or a constant about a level, which a held value names."""

    def __init__(self, name, period, policy, item, amplitude):
        super().__init__(name, period)
        self.id, self._item = f'{name}[{item}]' if item else name, item
        self.amplitude, self._settings = amplitude, Settings(tolerance=TOLERANCE, policy=policy)

    def join(self, voyage):
        layout = Layout(('x',), held=('frame',))
        self.stream = voyage.sender.add_stream(self.name, layout, self._settings, item=self._item)

    def change(self, voyage):
        self.state = (f'{next(voyage.serials)}',)

    def step(self, voyage):
        super().step(voyage)
        self.value = self.level(self.state) + self.amplitude * math.sin(voyage.now_ns / SECOND / 4)
        self.stream.update(voyage.now_ns, [self.value], self.state)

    @staticmethod
    def level(state):
        return 100.0 * int(state[0])


class Newest(Source):
    def __init__(self, name, period, size, latched):
        super().__init__(name, period)
        self._size, self._latched = size, latched

    def join(self, voyage):
        layout, settings = message_layout('a/msg/Map'), Settings(delivery='latest')
        self.stream = voyage.sender.add_stream(self.name, layout, settings)
        self.stream.introduce(self._latched, voyage.now_ns)
        self.state = None

    def change(self, voyage):
        self.state = (b'%08d' % next(voyage.serials) + voyage.random.randbytes(self._size),)
        self.stream.update(voyage.now_ns, (), self.state)

    def step(self, voyage):
        super().step(voyage)
        if not self._latched:
            self.stream.update(voyage.now_ns, (), self.state)


class Each(Source):
    """``written`` has the messages of the present start."""

    def __init__(self, name, period, size, burst):
        super().__init__(name, period)
        self._size, self._burst = size, burst

    def join(self, voyage):
        layout, settings = message_layout('a/msg/Log'), Settings(delivery='every')
        self.stream = voyage.sender.add_stream(self.name, layout, settings)
        self.state, self.written = None, []

    def change(self, voyage):
        for _ in range(self._burst):
            self.state = (b'%08d' % next(voyage.serials) + voyage.random.randbytes(self._size),)
            self.had[self.state] = voyage.now_ns
            self.written.append(self.state)
            self.stream.update(voyage.now_ns, (), self.state)


class Voyage:
    """
    Attributes:
        is_busy: Whether states change.
        delay_ns: The longest that a packet has taken.
    """

    def __init__(self, sources, seed, **limits):
        self.sources, self._limits = {each.id: each for each in sources}, limits
        self.random, self.serials = random.Random(seed), itertools.count()
        self.weather, self.is_busy, self.now_ns, self.delay_ns = Weather(), True, 0, 0
        self._events, self._order, self._free_ns = [], itertools.count(), {}
        self.bases = self._address = 0
        self.restart_base()
        self.restart_robot()

    def restart_robot(self):
        self.sender = Sender(seed=self.random.getrandbits(32), **self._limits)
        for source in self.sources.values():
            source.join(self)

    def restart_base(self, omitted=''):
        """The stream named ``omitted`` is not among the topics in its ``publish``."""
        self.bases, self.omitted = self.bases + 1, omitted
        listed = ['/none', *(each.name for each in self.sources.values() if each.name != omitted)]
        self.fleet = Fleet(None, lambda description: None, Naming('', listed), self._deliver)

    def move(self):
        """Give the robot another address."""
        self._address += 1

    def shown(self, source):
        """Return the track that counts at the base and its estimate, unless that is stale."""
        tracks = self.fleet.topics.get(source.name, ())
        if tracks := [track for track in tracks if track.description.id == source.id]:
            return current(tracks), current(tracks).estimate(self.now_ns + BASE_CLOCK, None)
        return None, None

    def step(self):
        self._play(self.now_ns + STEP)
        for source in self.sources.values():
            source.step(self)
        self._poll()
        if not self.now_ns % SECOND:
            self.fleet.sweep(self.now_ns + BASE_CLOCK)

    def _play(self, until_ns):
        for _ in range(100_000):
            event_ns = self._events[0][0] if self._events else math.inf
            due_ns = self.sender.next_poll_ns
            timer_ns = math.inf if due_ns is None else max(due_ns, self.now_ns)
            self.now_ns = min(event_ns, timer_ns, until_ns)
            if self.now_ns == until_ns:
                return
            if event_ns <= timer_ns:
                _, _, handler, *arguments = heapq.heappop(self._events)
                handler(*arguments)
            else:
                self._poll()
        raise AssertionError('the sender keeps asking to be called')

    def _poll(self):
        for packet in self.sender.poll(self.now_ns):
            self._send(self._receive, packet, self._address, self.weather.loss)

    def _send(self, handler, packet, address, loss):
        weather, now_ns = self.weather, self.now_ns
        start_ns = max(now_ns, self._free_ns.get(handler, 0))
        if start_ns - now_ns > QUEUE * SECOND / weather.rate:
            return
        free_ns = self._free_ns[handler] = start_ns + ns((len(packet) + 28) / weather.rate)
        for _ in range(weather.copies):
            if self.random.random() >= loss:
                time_ns = free_ns + ns(0.02 + weather.jitter * self.random.random())
                self.delay_ns = max(self.delay_ns, time_ns - now_ns)
                heapq.heappush(self._events, (time_ns, next(self._order), handler, packet, address))

    def _receive(self, packet, address):
        try:
            answer = self.fleet.receive(address, '', packet, self.now_ns + BASE_CLOCK)
        except PacketError as error:
            assert error.cause == 'refused' and self.omitted in str(error), error
            answer = error.feedback
        if answer:
            self._send(self._acknowledge, answer, address, self.weather.back_loss)

    def _acknowledge(self, answer, address):
        if address == self._address:
            self.sender.acknowledge(answer, self.now_ns)

    def _deliver(self, topic, track):
        if not (track.is_empty or track.is_late):
            self.sources[topic].taken.append((self.bases, track.description.session, track.payload))
