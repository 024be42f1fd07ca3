"""One run of robots on a shared medium, through the public Sender and Receiver alone."""

import heapq
import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from apjsc_ros import Layout, Receiver, Sender, Settings
from apjsc_ros.core.channel import Channel, Medium
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND, Held
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire import overhead
from apjsc_ros.sources.round_trips import open_medium
from benchmarks.packets import Source
from benchmarks.trials import bound_of, load

LINK = {'delay': 0.03, 'jitter': 0.01, 'loss': 0.01, 'ack_loss': 0.01, 'feedback': 'estimator'}
WINDOW = 10, 70  # seconds
TICK_NS = 5_000_000
CLOCK_OFFSET = 3600 * SECOND  # of the base

Schedule = Sequence[tuple[float, float]]  # a time in seconds, and the link's rate from then on
Input = tuple[int, int, Sequence[float]]  # its time, the number of its signal, and its values


class Signal(NamedTuple):
    """``samples`` are each a time from the first, in nanoseconds, and the values."""

    name: str
    layout: Layout
    held: Held
    tolerance: float
    samples: list[tuple[int, Sequence[float]]]

    @property
    def measure(self) -> Tolerance:
        return Settings(tolerance=self.tolerance).measure(self.layout)


class Figures(NamedTuple):
    share: float  # of the inputs, at which the estimate is within the tolerance
    bound: float  # in tolerances: the error that nine inputs in ten are within
    wait: float  # the median of the seconds until a packet is through the bottleneck
    sent: float  # bytes a second, headers included, whether or not they get through
    answered: float
    shares: list[float]  # of each robot


def load_signals(recordings: Path, sources: Sequence[Source]) -> list[Signal]:
    return [_load_signal(recordings, source) for source in sources]


def inputs_of(signals: Sequence[Signal], start: float = 0) -> list[Input]:
    """Return the samples from ``start`` seconds on, in order, timed from then."""
    start_ns = round(start * SECOND)
    each = (
        [(ns - start_ns, number, values) for ns, values in signal.samples if ns >= start_ns]
        for number, signal in enumerate(signals)
    )
    return list(heapq.merge(*each))


def trial(
    signals: Sequence[Signal],
    link: Mapping[str, Any],
    schedule: Schedule = (),
    seed: int = 0,
    *,
    starts: Sequence[float] = (0,),
    window: tuple[float, float] = WINDOW,
    policy: str = 'bounded',
    budget: float = 0,
    **more: Any,
) -> Figures:
    """Run a robot from each of ``starts`` in the recordings, and measure during ``window``."""
    medium = open_medium(ChannelSettings(**link, seed=seed))
    from_ns, to_ns = (round(seconds * SECOND) for seconds in window)
    waits: list[int] = []

    def on_leave(entered_ns: int, left_ns: int) -> None:
        if left_ns >= from_ns:
            waits.append(left_ns - entered_ns)

    medium.bottlenecks[0].on_leave = on_leave
    rule = {'policy': policy, **more}
    robots = [
        _Robot(signals, start, medium, from_ns, rule, budget, seed * len(starts) + number)
        for number, start in enumerate(starts)
    ]
    changes = deque(schedule)
    for now_ns in range(0, to_ns + 1, TICK_NS):
        due = ((*each, robot) for robot in robots for each in robot.inputs_until(now_ns))
        for time_ns, number, values, robot in sorted(due, key=lambda each: each[0]):
            medium.advance(time_ns)
            robot.offer(time_ns, number, values)
        while changes and changes[0][0] * SECOND <= now_ns:
            medium.configure(replace(medium.settings, rate=changes.popleft()[1]), now_ns)
        first = now_ns // TICK_NS % len(robots)  # so that none is always first into the queue
        for robot in robots[first:] + robots[:first]:
            robot.poll(now_ns)
    errors, seconds = [error for robot in robots for error in robot.errors], window[1] - window[0]
    return Figures(
        share=share_of(errors),
        bound=bound_of(errors, 0.9),
        wait=median(waits or [0]) / SECOND,
        sent=sum(robot.sent for robot in robots) / seconds,
        answered=sum(robot.answered for robot in robots) / seconds,
        shares=[share_of(robot.errors) for robot in robots],
    )


def share_of(errors: Sequence[float]) -> float:
    return fmean(error <= 1 for error in errors)


class _Robot:
    """A robot and its end at the base. Errors and bytes count from ``from_ns``."""

    def __init__(
        self,
        signals: Sequence[Signal],
        start: float,
        medium: Medium,
        from_ns: int,
        rule: Mapping[str, Any],
        budget: float,
        seed: int,
    ) -> None:
        self.errors: list[float] = []
        self.sent = self.answered = 0
        self._sender, self._receiver = Sender(max_bytes_per_second=budget, seed=seed), Receiver()
        self._channel = Channel(medium, self._receive)
        self._inputs, self._from_ns = deque(inputs_of(signals, start)), from_ns
        self._streams = [
            self._sender.add_stream(name, layout, Settings(tolerance=tolerance, **rule))
            for name, layout, _, tolerance, _ in signals
        ]
        self._signals, self._measures = signals, [signal.measure for signal in signals]

    def inputs_until(self, now_ns: int) -> list[Input]:
        due = []
        while self._inputs and self._inputs[0][0] <= now_ns:
            due.append(self._inputs.popleft())
        return due

    def offer(self, time_ns: int, number: int, values: Sequence[float]) -> None:
        signal = self._signals[number]
        self._streams[number].update(time_ns, values, signal.held)
        if time_ns >= self._from_ns:
            estimate = self._receiver.estimate(signal.name, time_ns + CLOCK_OFFSET)
            ratio = self._measures[number].ratio
            self.errors.append(math.inf if estimate is None else ratio(values, estimate.values))

    def poll(self, now_ns: int) -> None:
        for ack in self._channel.advance(now_ns)[1]:
            self._sender.acknowledge(ack, now_ns)
        for packet in self._sender.poll(now_ns):
            self.sent += self._counted(packet, now_ns)
            self._channel.send(packet, now_ns)

    def _receive(self, packet: bytes, now_ns: int) -> bytes | None:
        answer = self._receiver.receive(packet, now_ns + CLOCK_OFFSET)
        self.answered += self._counted(answer, now_ns)
        return answer

    def _counted(self, datagram: bytes | None, now_ns: int) -> int:
        return len(datagram) + overhead.UDP if datagram and now_ns >= self._from_ns else 0


@cache
def _load_signal(recordings: Path, source: Source) -> Signal:
    samples = load(recordings, source, None)
    timed = [(each.stamp_ns - samples[0].stamp_ns, each.values) for each in samples]
    name = '/' + source.name.replace(' ', '_')
    return Signal(name, samples[0].layout, samples[0].held, source.tolerance, timed)
