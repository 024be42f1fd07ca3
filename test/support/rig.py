"""A Sender and a Receiver joined in memory, with the fate of every datagram scripted."""

import heapq
import itertools
import math
import random

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.settings import PRESETS

SECOND = 10**9
NAME = '/signal'


def ns(seconds):
    return round(seconds * SECOND)


def wave(seconds):
    return [math.sin(0.8 * seconds)]


def perfect(seconds):
    """A script returns the delay of each copy of a datagram that arrives."""
    return [0]


def broken(seconds):
    return []


def lossy(share, seed=0, delay=0.001, jitter=0.0):
    generator = random.Random(seed)
    return lambda seconds: (
        [] if generator.random() < share else [delay + (jitter and jitter * generator.random())]
    )


def delayed(delay, jitter=0.0, copies=1, seed=0):
    generator = random.Random(seed)
    return lambda seconds: [delay + jitter * generator.random() for _ in range(copies)]


class Rig:
    """Samples ``signal`` at ``rate``. ``forward`` and ``back`` may be changed between runs."""

    def __init__(self, signal=wave, rate=100, sender=None, **settings):
        self.signal, self.step_ns = signal, round(SECOND / rate)
        self.settings = Settings(**{'tolerance': 0.02, 'policy': 'event', 'order': 2, **settings})
        self.forward = self.back = perfect
        self.robot_clock = self.base_clock = lambda time_ns: time_ns
        self.running = self.timers = True  # whether inputs come, and next_poll_ns is heeded
        self.time_ns = 0
        self.sent, self.answers = [], []  # (seconds, bytes)
        self.errors = []  # (seconds, error or None while there is no estimate)
        self.origins = []  # of the forecast in use at each step, on the true clock
        self._events, self._order = [], itertools.count()
        self._seeds = itertools.count()
        self._sender_options = sender or {}
        self.restart_sender()
        self.restart_receiver()

    @property
    def seconds(self):
        return self.time_ns / SECOND

    def restart_sender(self):
        self.sender = Sender(seed=next(self._seeds), **self._sender_options)
        channels = [f'c{index}' for index in range(len(self.signal(0)))]
        self.stream = self.sender.add_stream(NAME, channels, self.settings)

    def restart_receiver(self):
        self.delivered = []  # (seconds, held values or payload) of each message under latest
        self.receiver = Receiver(deliver=self._on_message)

    def _on_message(self, track):
        if not (track.description.latest.empty or track.is_late):
            self.delivered.append((self.seconds, track.payload or track.description.grid.base))

    def run(self, seconds):
        for _ in range(ns(seconds) // self.step_ns):
            self._play(self.time_ns + self.step_ns)
            if self.running:
                self.offer(self.robot_clock(self.time_ns))
            self._poll()
            self._play(self.time_ns)
            self._measure()
        return self

    def offer(self, now_ns):
        self.stream.update(now_ns, self.signal(self.seconds))

    def estimate(self, name=NAME):
        return self.receiver.estimate(name, self.base_clock(self.time_ns))

    def worst(self, since):
        """The largest error from ``since`` on, in tolerances. No estimate is infinitely wrong."""
        errors = [math.inf if e is None else e for time, e in self.errors if time >= since]
        return max(errors) / self.settings.tolerance[0]

    def share(self, since, until=math.inf):
        """The share of instants from ``since`` on at which the estimate was within tolerance."""
        errors = [error for time, error in self.errors if since <= time <= until]
        return sum(e is not None and e <= self.settings.tolerance[0] for e in errors) / len(errors)

    def over(self, preset, seed=0):
        """Use a named link, between clocks that are an hour apart."""
        loss, delay, jitter = PRESETS[preset]
        self.forward, self.back = (
            lossy(loss, f'{seed} {way}', delay, jitter) for way in ('forward', 'back')
        )
        self.base_clock = lambda time_ns: time_ns + ns(3600)
        return self

    def count(self, start, end=math.inf):
        return sum(start <= time < end for time, _ in self.sent)

    def _send(self, script, time_ns, handler, data):
        for delay in script(time_ns / SECOND):
            heapq.heappush(self._events, (time_ns + ns(delay), next(self._order), handler, data))

    def _poll(self):
        for packet in self.sender.poll(self.robot_clock(self.time_ns)):
            self.sent.append((self.seconds, packet))
            self._send(self.forward, self.time_ns, self._receive, packet)

    def _play(self, until_ns):
        """Take the link's events, and the sender's timers before ``until_ns``, in order."""
        for _ in range(100_000):
            event_ns = self._events[0][0] if self._events else math.inf
            timer_ns, due_ns = math.inf, self.sender.next_poll_ns
            if self.timers and due_ns is not None:
                timer_ns = self.time_ns + max(0, due_ns - self.robot_clock(self.time_ns))
            if event_ns <= min(timer_ns, until_ns):
                self.time_ns, _, handler, data = heapq.heappop(self._events)
                handler(data, self.time_ns)
            elif timer_ns < until_ns:
                self.time_ns = timer_ns
                self._poll()
            else:
                self.time_ns = until_ns
                return
        raise AssertionError('the sender keeps asking to be called')

    def _receive(self, packet, time_ns):
        if feedback := self.receiver.receive(packet, self.base_clock(time_ns)):
            self.answers.append((time_ns / SECOND, feedback))
            self._send(self.back, time_ns, self._acknowledge, feedback)

    def _acknowledge(self, feedback, time_ns):
        self.sender.acknowledge(feedback, self.robot_clock(time_ns))

    def _measure(self):
        estimate, truth = self.estimate(), self.signal(self.seconds)
        error = estimate and max(abs(a - b) for a, b in zip(estimate.values, truth))
        self.errors.append((self.seconds, error))
        if estimate:
            self.origins.append(self.time_ns - estimate.age_ns)
