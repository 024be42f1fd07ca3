"""Real Zenoh, in real time. Several trials run at once, since each mostly waits."""

import heapq
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import zenoh

from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.harness.forwarder import Forwarder
from apjsc_ros.sources.round_trips import open_medium
from benchmarks.narrow import Row
from benchmarks.narrow_trial import LINK
from benchmarks.peers.base import Score, best_of, score
from benchmarks.peers.messages import Messages, read_bare
from benchmarks.peers.throttled import Pace, Parcel, payload, ranked
from benchmarks.peers.zenoh_link import TCP_EXTRA, forward_until, sessions
from benchmarks.trials import bound_of

KEY = 'robot'
WRAPPING = {'udp': 7, 'tcp': 9 + TCP_EXTRA}  # bytes that a put takes besides a UDP header
AT_ONCE = 8


class Trial(NamedTuple):
    """With no ``pace``, every input is published as it comes."""

    row: Row
    protocol: str
    pace: Pace | None = None


def measure(robot: list[Messages], rows: Sequence[Row]) -> dict[str, dict[str, Score]]:
    """Return the best scores, unthrottled and downsampled, by the name of each row."""
    trials = [Trial(row, protocol) for row in rows for protocol in WRAPPING]
    for row in rows:  # a simulation picks the paces that are worth a real trial
        udp, tcp = (ranked(robot, row, wrapping) for wrapping in WRAPPING.values())
        kindest = max(udp, key=lambda pace, udp=udp: udp[pace].best_share)
        trials += [Trial(row, 'udp', pace) for pace in dict.fromkeys([*list(udp)[:2], kindest])]
        trials.append(Trial(row, 'tcp', next(iter(tcp))))
    # In this order the costly trials, which send every input, do not run together.
    order = [trials[n] for start in range(AT_ONCE) for n in range(start, len(trials), AT_ONCE)]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        scores, lags = zip(*pool.map(lambda trial: run(robot, trial), order))
    print(
        f"In the worst of Zenoh's trials, nine puts in ten were {max(lags):.1f} ms late or less.\n"
    )

    def best(row: Row, paced: bool) -> Score:
        return best_of([s for t, s in zip(order, scores) if t.row is row and bool(t.pace) == paced])

    names = {'Zenoh, every input': False, 'Zenoh, downsampled': True}
    return {row.name: {name: best(row, paced) for name, paced in names.items()} for row in rows}


def run(robot: list[Messages], trial: Trial) -> tuple[Score, float]:
    """Return the score, and the milliseconds by which this machine delayed nine puts in ten."""
    (start, end), received = trial.row.window, []
    with sessions(trial.protocol) as (sending, link, base), ThreadPoolExecutor(1) as pool:
        base.declare_subscriber(
            KEY, lambda sample: received.append((time.monotonic_ns(), bytes(sample.payload)))
        )
        publisher = sending.declare_publisher(
            KEY,
            congestion_control=zenoh.CongestionControl.DROP,
            reliability=zenoh.Reliability.BEST_EFFORT,
        )
        forward_until(link, lambda: publisher.matching_status.matching)
        parcels = list(trial.pace.parcels(robot, end) if trial.pace else _every_input(robot, end))
        link.medium, zero_ns = open_medium(_settings(trial)), time.monotonic_ns()
        forwarding = pool.submit(_forward, link, trial.row, zero_ns)
        lags = []
        for due, parcel in parcels:
            time.sleep(max(0, due - (time.monotonic_ns() - zero_ns) / SECOND))
            lags.append((time.monotonic_ns() - zero_ns) / SECOND - due)
            publisher.put(payload(robot, parcel))
        sent, answered = (each / (end - start) for each in forwarding.result())
    if not sent:
        raise RuntimeError(f'Zenoh stopped sending over {trial.protocol} on {trial.row.name}')
    arrivals = [
        ((time_ns - zero_ns) / SECOND, *message)
        for time_ns, data in received
        for message in read_bare(data, robot)
    ]
    settings = ', '.join(map(str, filter(None, (trial.protocol.upper(), trial.pace))))
    result = score(robot, arrivals, trial.row.window)
    return result._replace(sent=sent, answered=answered, settings=settings), 1e3 * bound_of(
        lags, 0.9
    )


def _settings(trial: Trial) -> ChannelSettings:
    link = ChannelSettings(**LINK | trial.row.link)
    if trial.protocol == 'udp':
        return link
    return replace(link, loss=0, ack_loss=0, delay=link.delay + link.jitter / 2, jitter=0)


def _forward(link: Forwarder, row: Row, zero_ns: int) -> list[int]:
    """Play the row's link, and return the bytes that it was offered each way in the window."""
    start, end = row.window
    changes = dict(row.schedule)
    for seconds in sorted({start, *(at for at in changes if at < end), end}):
        link.run(zero_ns + round(seconds * SECOND))
        if seconds in changes:
            settings = replace(link.medium.settings, rate=changes[seconds])
            link.medium.configure(settings, time.monotonic_ns())
        if seconds == start:
            link.carried = [0, 0]
    return link.carried


def _every_input(robot: Sequence[Messages], end: float) -> Iterable[tuple[float, Parcel]]:
    each = (
        [
            (due, [(number, index)])
            for index, due in enumerate(messages.times.tolist())
            if due <= end
        ]
        for number, messages in enumerate(robot)
    )
    return heapq.merge(*each)
