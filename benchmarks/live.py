"""The cub flight over UDP with real delay and loss, beside what replay and diagnostics say."""

import tempfile
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.flows.estimate.scorecard import WINDOW
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.harness.processes import Processes
from benchmarks import forwarder, recorder
from benchmarks.hosts import BASE, two_hosts, unavailable, wait_until
from benchmarks.observer import Observer
from benchmarks.packets import MAIN
from benchmarks.recorder import Record
from benchmarks.table import print_table
from benchmarks.trials import SEEDS, SETTLING, averaged, bound_of, load

CUB, POSE = MAIN[0], 'geometry_msgs/msg/PoseStamped'
LINKS = (None, 'lte', 'radio')
SECONDS = 60
RATE = 430  # estimates a second, out of step with the inputs
PORT = 7311
SPAN = WINDOW / SECOND
CONFIDENCE = Settings(tolerance=CUB.tolerance).confidence
CLEAN = 'clean'


class Flight(NamedTuple):
    link: str | None
    robot: Record
    base: Record
    observer: Observer


def run(recordings: Path) -> None:
    file = recordings / CUB.file
    if reason := unavailable() or ('' if file.exists() else f'needs {file}'):
        print(f'Skipped: {reason}')
        return
    print(
        f'`bounded` on the first {SECONDS} s of the cub flight at {CUB.tolerance} m, over UDP '
        'between two network namespaces, one run on each link. `benchmarks/forwarder.py` delays '
        'and drops the datagrams of both directions; the clean link is the bare cable. The base '
        f'publishes {RATE} estimates a second, and an observer compares each with the input, '
        'interpolated to its stamp. An input instant counts by its nearest estimate. Shares leave '
        f'out the first {SETTLING} s. Replay is the mean of {len(SEEDS)} seeds, and the round trip '
        "is the median of the sampler's measurements.\n"
    )
    flights = [_fly(file, link) for link in LINKS]
    header = ['Link', 'Round trip (ms)', 'Share, replay', 'live', 'live, at all estimates']
    rows = (_against_replay(recordings, flight) for flight in flights)
    print_table([*header, 'Packets, replay', 'live'], rows)
    print(
        f"Each end's last diagnostics of the flight, beside the observer's figures for the "
        f'{SPAN:g} s before them. The bound holds at {CONFIDENCE:.0%} of the input instants. The '
        f'largest gap is that of the share, over all reports after {SETTLING + SPAN:g} s.\n'
    )
    header = ['Link', 'End', '`share_kept`', 'observed', 'Largest gap (points)']
    rows = (row for flight in flights for row in _against_diagnostics(flight))
    print_table([*header, '`error_bound` (m)', 'observed', '`cause`'], rows)


def _fly(file: Path, link: str | None) -> Flight:
    with Processes() as processes, tempfile.TemporaryDirectory() as folder:
        robot, base = two_hosts(processes)
        peer = listen = f'{BASE}:{PORT}'
        udp = {'link': 'udp', 'udp.listen': listen, 'udp.allow_unauthenticated': True}
        estimator = processes.node('estimator', {**udp, 'rate': RATE}, prefix=base.prefix)
        starting = [(estimator, 'listening')]
        if link:
            peer, command = f'127.0.0.1:{PORT}', [*forwarder.FORWARDER, str(PORT), listen, link]
            starting.append((processes.run([*robot.prefix, *command]), forwarder.READY))
        files = Path(folder, 'robot'), Path(folder, 'base')
        for host, topic, to in zip((robot, base), (CUB.topic, f'{CUB.topic}/estimate'), files):
            command = [*host.prefix, *recorder.RECORDER, POSE, topic, str(to)]
            starting.append((processes.run(command), recorder.READY))
        wait_until(lambda: all(word in child.output for child, word in starting), 'a node')

        stream = {'topic': CUB.topic, 'fields': CUB.field, 'tolerance': CUB.tolerance}
        udp = {'link': 'udp', 'udp.peer': peer}
        processes.node('sampler', {**udp, **stream, 'policy': 'bounded'}, prefix=robot.prefix)
        play = {'recording': str(file), 'topic': CUB.topic, 'subscribers': 2, 'duration': SECONDS}
        player = processes.node('player', play, prefix=robot.prefix)
        if player.process.wait(SECONDS + 60):
            raise RuntimeError(player.output)
        processes.stop()
        records = Record(files[0]), Record(files[1])
    return Flight(link, *records, Observer(*records, CUB.tolerance))


def _against_replay(recordings: Path, flight: Flight) -> list[object]:
    samples, observer = load(recordings, CUB, None), flight.observer
    end_ns = samples[0].stamp_ns + SECONDS * SECOND
    played = list(takewhile(lambda sample: sample.stamp_ns < end_ns, samples))
    replay = averaged(played, CUB.tolerance, flight.link)
    reports = [values for _, values in flight.robot.reports('/apjsc_sampler: link')]
    round_trip = median(float(values['round_trip']) for values in reports if 'round_trip' in values)
    return [
        flight.link or CLEAN,
        f'{round_trip * 1000:.1f}',
        f'{replay.share:.1%}',
        f'{np.mean(observer.at_inputs(SETTLING, observer.end) <= 1):.1%}',
        f'{np.mean(observer.at_estimates(SETTLING, observer.end) <= 1):.1%}',
        f'{replay.packets:.0f}',
        reports[-1]['packets'],
    ]


def _against_diagnostics(flight: Flight) -> Iterator[list[object]]:
    observer = flight.observer
    for end, record, name in (
        ('robot', flight.robot, f'/apjsc_sampler: {CUB.topic}'),
        ('base', flight.base, f'/apjsc_estimator: {CUB.topic}/estimate'),
    ):
        pairs = [
            (values, observer.at_inputs(seconds - SPAN, seconds))
            for time_ns, values in record.reports(name)
            if SETTLING + SPAN <= (seconds := observer.seconds(time_ns)) <= observer.end
            and 'share_kept' in values
        ]
        if not pairs:
            yield [flight.link or CLEAN, end, 'not reported', *[''] * 5]
            continue
        gap = max(abs(float(said['share_kept']) - np.mean(seen <= 1)) for said, seen in pairs)
        said, seen = pairs[-1]
        bound = bound_of(seen, CONFIDENCE) * CUB.tolerance
        shares = f'{float(said["share_kept"]):.1%}', f'{np.mean(seen <= 1):.1%}', f'{gap * 100:.1f}'
        bounds = f'{float(said["error_bound"]):.4f}', f'{bound:.4f}'
        yield [flight.link or CLEAN, end, *shares, *bounds, said['cause']]
