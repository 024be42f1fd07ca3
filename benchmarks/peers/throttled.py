"""Peers that send at fixed rates, simulated, with the rates that turn out best."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire import overhead
from apjsc_ros.sources.round_trips import open_medium
from benchmarks.narrow import SEEDS, Row
from benchmarks.narrow_trial import LINK
from benchmarks.peers.base import Arrival, Score, best_of, score
from benchmarks.peers.messages import Messages

FILLS = 0.85, 0.98  # shares of the link's rate
STRIDES = 1, 2, 4, 8

Parcel = list[tuple[int, int]]  # the numbers of the signal and the input, for each message in it


class Pace(NamedTuple):
    """A datagram leaves ``hertz`` times a second, with each signal in one of so many."""

    hertz: float
    strides: tuple[int, ...]

    def __str__(self) -> str:
        return ' / '.join(f'{self.hertz / stride:.3g}' for stride in self.strides) + ' Hz'

    def parcels(self, robot: Sequence[Messages], end: float) -> Iterator[tuple[float, Parcel]]:
        """Each leaves with an input of the first signal, and has no input that has left before."""
        clock, sent = robot[0].times, set()
        ticks = np.unique(clock[np.searchsorted(clock, np.arange(0, end, 1 / self.hertz))])
        latest = [(np.searchsorted(each.times, ticks, 'right') - 1).tolist() for each in robot]
        for tick, time in enumerate(ticks.tolist()):
            due = (
                (n, latest[n][tick]) for n, each in enumerate(self.strides) if not (tick + n) % each
            )
            if parcel := [message for message in due if message not in sent]:
                sent.update(parcel)
                yield time, parcel


def paces(robot: Sequence[Messages], row: Row, header: int) -> list[Pace]:
    """Return ways to fill the link's lowest rate, at ``header`` bytes a datagram."""
    rate = min([row.link.get('rate', np.inf), *(rate for _, rate in row.schedule)])
    sizes = [fmean(map(len, each.encoded)) for each in robot]
    most = 1 / np.median(np.diff(robot[0].times))
    found = {
        Pace(min(most, fill * rate / (header + sum(np.divide(sizes, strides)))), strides)
        for strides in itertools.product(STRIDES, repeat=len(robot))
        for fill in FILLS
        if 1 in strides
    }
    return sorted(found)


def ranked(
    robot: Sequence[Messages], row: Row, wrapping: int = 0, **more: bool
) -> dict[Pace, Score]:
    """Try every pace on the first seed. The lowest error comes first."""
    tried = [
        (simulate(robot, row, pace, SEEDS[0], wrapping, **more), pace)
        for pace in paces(robot, row, overhead.UDP + wrapping)
    ]
    return {pace: result for result, pace in sorted(tried)}


def in_hindsight(robot: Sequence[Messages], row: Row, **more: bool) -> Score:
    """Return the means over the seeds, at the best pace."""
    scores = ranked(robot, row, **more)
    best, kindest = next(iter(scores)), max(scores, key=lambda pace: scores[pace].best_share)

    def mean(pace: Pace) -> Score:
        runs = [scores[pace], *(simulate(robot, row, pace, seed, **more) for seed in SEEDS[1:])]
        return Score(*map(fmean, zip(*(each[:-1] for each in runs))), runs[0].settings)

    return best_of([mean(best), mean(kindest)])


def simulate(
    robot: Sequence[Messages],
    row: Row,
    pace: Pace,
    seed: int,
    wrapping: int = 0,
    extrapolate: bool = False,
) -> Score:
    """``wrapping`` is what a protocol adds to each datagram, in bytes."""
    medium, changes = (
        open_medium(ChannelSettings(**LINK | row.link, seed=seed)),
        deque(row.schedule),
    )
    (start, end), sent = row.window, 0
    arrivals: list[Arrival] = []

    def on_arrival(parcel: Parcel, datagram: bytes, now_ns: int) -> None:
        arrivals.extend((now_ns / SECOND, *message) for message in parcel)

    for time, parcel in pace.parcels(robot, end):
        while changes and changes[0][0] <= time:
            at, rate = changes.popleft()
            medium.configure(replace(medium.settings, rate=rate), round(at * SECOND))
        datagram = bytes(wrapping) + payload(robot, parcel)
        sent += (len(datagram) + overhead.UDP) * (time >= start)
        medium.carry(datagram, round(time * SECOND), partial(on_arrival, parcel))
    medium.advance(round(end * SECOND))
    result = score(robot, arrivals, row.window, extrapolate)
    settings = '; '.join(filter(None, (str(pace), result.settings)))
    return result._replace(sent=sent / (end - start), settings=settings)


def payload(robot: Sequence[Messages], parcel: Parcel) -> bytes:
    return b''.join(robot[number].encoded[index] for number, index in parcel)
