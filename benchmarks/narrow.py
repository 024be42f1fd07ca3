"""Robots behind a bottleneck that they are not told of."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks.narrow_trial import LINK, WINDOW, Figures, Schedule, Signal, load_signals, trial
from benchmarks.packets import FURTHER, MAIN
from benchmarks.table import print_table

SEEDS = range(2)
ROBOT = [MAIN[0], MAIN[1], MAIN[3]]
TURNING = [FURTHER[0], FURTHER[1], FURTHER[3]]
NOISY = [FURTHER[2], FURTHER[4], FURTHER[6]]
HEADER = ['Link, bytes a second', 'Share kept', 'Nine in ten within, tolerances']
HEADER += ['Median wait, s', 'Sent, B/s', 'Answers, B/s', 'Share of each robot']


class Row(NamedTuple):
    """The arguments of ``trial``. ``link`` is what differs from ``LINK``."""

    name: str
    signals: Sequence[Signal]
    link: dict[str, Any]
    schedule: Schedule = ()
    more: dict[str, Any] = {}  # noqa: RUF012

    @property
    def window(self) -> tuple[float, float]:
        return self.more.get('window', WINDOW)

    def measure(self, seed: int) -> Figures:
        return trial(self.signals, LINK | self.link, self.schedule, seed, **self.more)


def run(recordings: Path) -> None:
    if missing := {s.file for s in ROBOT + TURNING + NOISY if not (recordings / s.file).exists()}:
        print(f'Skipped: there is no {", ".join(sorted(missing))}.\n')
        return
    print(
        "A robot sends the cub's position, the jackal's odometry and the tiago's joints under "
        '`bounded`. Each way, a queue of 64 kB drains at the given rate, and then come 30 ms of '
        'delay, up to 10 ms of jitter and 1% loss. The share is that of the inputs from 10 to 70 s '
        'at which the estimate is within the tolerance. Bytes include headers. The wait lasts '
        f"until a packet's last byte is through. Means of {len(SEEDS)} seeds.\n"
    )
    print_rows(list(bottlenecks(recordings)))
    print('Other links, signals and policies:\n')
    print_rows(list(others(recordings)))


def bottlenecks(recordings: Path) -> Iterator[Row]:
    robot = load_signals(recordings, ROBOT)
    for rate in (3000, 2000, 1000):
        yield Row(f'{rate:,}', robot, {'rate': rate})
    yield Row('1,000, with a queue of 400 bytes', robot, {'rate': 1000, 'queue': 400})
    dip = '50,000, but 1,000 from 25 to 50 s; measured there'
    yield Row(dip, robot, {'rate': 50_000}, [(25, 1000), (50, 50_000)], {'window': (25, 50)})
    fleet = '5,000, shared by four robots that start 5 s apart in the recordings; to 45 s'
    yield Row(fleet, robot, {'rate': 5000}, (), {'starts': (0, 5, 10, 15), 'window': (10, 45)})
    yield Row('No bottleneck', robot, {})
    yield Row('No bottleneck, and a budget of 1,200', robot, {}, (), {'budget': 1200})


def others(recordings: Path) -> Iterator[Row]:
    robot = load_signals(recordings, ROBOT)
    swings = list(zip(range(0, 70, 3), cycle((3600, 1200))))
    yield Row('3,600 and 1,200 in turn, for 3 s each', robot, {}, swings)
    stalls = [step for at in range(15, 70, 15) for step in ((at, 1), (at + 3, 5000))]
    yield Row('5,000, with a stall of 3 s every 15 s', robot, {'rate': 5000}, stalls)
    yield Row('2,000, with 10% loss', robot, {'rate': 2000, 'loss': 0.1, 'ack_loss': 0.1})
    yield Row('2,000, with 5 ms of delay', robot, {'rate': 2000, 'delay': 0.005, 'jitter': 0.002})
    yield Row('2,000, with 300 ms of delay', robot, {'rate': 2000, 'delay': 0.3})
    yield Row('1,000; attitudes and a slow pose', load_signals(recordings, TURNING), {'rate': 1000})
    yield Row('3,000; three inertial sensors', load_signals(recordings, NOISY), {'rate': 3000})
    yield Row('2,000, under `apjsc`', robot, {'rate': 2000}, (), {'policy': 'apjsc'})
    yield from traced(recordings)


def traced(recordings: Path) -> Iterator[Row]:
    """The tables of round trips are in a folder beside the recordings."""
    robot = load_signals(recordings, ROBOT)
    for path in sorted(recordings.resolve().with_name('traces').glob('*.csv')):
        measured = {'trace': path, 'delay': 0, 'jitter': 0, 'loss': 0, 'ack_loss': 0}
        yield Row(f'The round trips of {path.name} alone', robot, measured)
        yield Row(f'2,000, with the round trips of {path.name}', robot, measured | {'rate': 2000})


def print_rows(rows: Sequence[Row], seeds: Sequence[int] = SEEDS) -> None:
    print_table(HEADER, ([row.name, *_cells(list(map(row.measure, seeds)))] for row in rows))


def _cells(runs: Sequence[Figures]) -> list[str]:
    share, bound, wait, sent, answered = map(fmean, zip(*(each[:-1] for each in runs)))
    shares = list(map(fmean, zip(*(each.shares for each in runs))))
    robots = ' / '.join(f'{each:.0%}' for each in shares) if len(shares) > 1 else ''
    return [
        f'{share:.1%}',
        f'{bound:,.1f}',
        f'{wait:.2f}',
        f'{sent:,.0f}',
        f'{answered:,.0f}',
        robots,
    ]
