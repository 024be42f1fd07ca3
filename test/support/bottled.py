"""Robots behind a bottleneck, through the released calls alone."""

import math
import random
from dataclasses import replace
from statistics import fmean, median

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.channel import Channel, Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire import overhead
from support.rig import SECOND, ns

STEP = SECOND // 100
AHEAD = ns(3600)  # the clock of the base
LINK = {'delay': 0.03, 'jitter': 0.01, 'loss': 0.01, 'ack_loss': 0.01, 'feedback': 'estimator'}


class Robot:
    """Its two streams would take about 5,000 bytes a second at ``tolerance`` 0.001."""

    def __init__(self, medium, seed, tolerance, **options):
        self.sender, self.receiver = Sender(seed=seed, **options), Receiver(deliver=self._deliver)
        self.channel = Channel(medium, self._receive)
        self.sent, self.errors, self.maps = [], [], []  # each entry starts with its seconds
        self.meddle = lambda feedback: [feedback]
        self.answered, self._phase, self._now_ns = 0, seed, 0
        settings = Settings(policy='dead_reckoning', order=1, tolerance=tolerance)
        self.streams = [
            self.sender.add_stream(f'/s{n}', list('abcdef'[: 2 + 4 * n]), settings) for n in (0, 1)
        ]

    def offer_map(self, data):
        stream = self.sender.add_stream(
            '/map', message_layout('a/Map'), Settings(delivery='latest')
        )
        stream.introduce(True, self._now_ns)
        stream.update(self._now_ns, (), (data,))

    def step(self, now_ns):
        seconds, self._now_ns = now_ns / SECOND, now_ns
        for ack in self.channel.advance(now_ns)[1]:
            for each in self.meddle(ack):
                self.sender.acknowledge(each, now_ns)
        stream = self.streams[now_ns // STEP % 2]
        values = [
            math.sin((2 + c) * seconds + self._phase) for c in range(len(stream.layout.channels))
        ]
        stream.update(now_ns, values)
        estimate = self.receiver.estimate(stream.name, now_ns + AHEAD)
        self.errors.append((seconds, abs(estimate.values[0] - values[0]) if estimate else math.inf))
        self.poll(now_ns)

    def poll(self, now_ns):
        for packet in self.sender.poll(now_ns):
            self.sent.append((now_ns / SECOND, len(packet) + overhead.UDP))
            self.channel.send(packet, now_ns)

    def rate(self, start, end):
        return sum(size for seconds, size in self.sent if start <= seconds < end) / (end - start)

    def error(self, start, end):
        """Return the error that nine inputs in ten are within."""
        errors = sorted(error for seconds, error in self.errors if start <= seconds < end)
        return errors[len(errors) * 9 // 10]

    def _receive(self, packet, now_ns):
        answer = self.receiver.receive(packet, now_ns + AHEAD)
        self.answered += len(answer) + overhead.UDP if answer else 0
        return answer

    def _deliver(self, track):
        if track.payload:
            self.maps.append((self._now_ns / SECOND, track.payload))


class Bottled:
    def __init__(self, robots=1, seed=0, tolerance=0.001, sender=None, **link):
        self.medium = Medium(ChannelSettings(**LINK | link, seed=seed))
        self.robots = [
            Robot(self.medium, seed * robots + n, tolerance, **sender or {}) for n in range(robots)
        ]
        self.robot, self.now_ns, self._waits = self.robots[0], 0, []
        self._turns = random.Random(seed)
        self.medium.bottlenecks[0].on_leave = lambda *times_ns: self._waits.append(times_ns)

    def run(self, seconds, **link):
        self.medium.configure(replace(self.medium.settings, **link), self.now_ns)
        for _ in range(ns(seconds) // STEP):
            self.now_ns += STEP
            for robot in self._turns.sample(self.robots, len(self.robots)):
                robot.step(self.now_ns)
        return self

    def wait(self, start):
        """Return the median of the seconds until a packet is through the bottleneck."""
        return median(left - came for came, left in self._waits if came >= ns(start)) / SECOND


def mean(measure, seeds=range(3)):
    return fmean(map(measure, seeds))
