"""What ``bounded`` gains on recordings that had no part in its design.

unseen.csv names the source of each case. The files are not ours to pass on, so the folder of
recordings has to hold them as ``HALF/NAME.npz``, with the arrays ``stamps_ns``, ``values``,
``tolerance`` and ``rotations``. A case is the first 6,000 samples at most, with quaternions as
x, y, z, w. The list counts columns from 1.
"""

import csv
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.offline.workers import workers
from benchmarks import unseen_links
from benchmarks.packets import RULES, Case
from benchmarks.table import print_table

HALVES = {'held': 'Held out', 'dev': 'Used in development'}


class Outcome(NamedTuple):
    kind: str
    gain: float
    name: str
    ceiling: float  # the gain if heartbeats were all that it sent
    size: float  # of a packet, as a share of the allowance
    outside: int


def run(recordings: Path) -> None:
    with Path(__file__).with_suffix('.csv').open(newline='') as file:
        listed = list(csv.DictReader(file))
    for half, title in HALVES.items():
        cases = [
            (recordings / half / f'{e["name"]}.npz', e['kind']) for e in listed if e['half'] == half
        ]
        if not all(path.exists() for path, _ in cases):
            print(f'Skipped: needs the {len(cases)} files of {half}/\n')
            continue
        print(f'{title}:\n')
        with workers(lambda *_: None) as runner:
            _print_gains(sorted(runner(half, _measure, cases)))
            if half == 'held':
                unseen_links.print_tables(runner, [_load(path) for path, _ in cases])


def _print_gains(outcomes: list[Outcome]) -> None:
    kinds = [(kind, list(each)) for kind, each in groupby(outcomes, lambda each: each.kind)]
    rows = [_row(*pair) for pair in [*kinds, ('**all**', outcomes)]]
    header = ['Kind', 'Cases', 'Gain', 'Least', 'Most', 'Below 0.97', 'Instants outside']
    print_table([*header, 'Bytes a packet, of the allowance'], rows)
    free = [each.gain for each in outcomes if each.ceiling >= 1.3]
    print(f'{len(free)} cases in which heartbeats allow 1.3: {geometric_mean(free):.2f}.')
    print('Below 0.97:', *(f'{e.name} {e.gain:.2f};' for e in outcomes if e.gain < 0.97), '\n')


def _load(path: Path) -> Case:
    with np.load(path) as arrays:
        stamps_ns, rows = arrays['stamps_ns'].tolist(), arrays['values'].tolist()
        names = tuple(f'c{index}' for index in range(len(rows[0])))
        layout = Layout(names, tuple(arrays['rotations'].tolist()))
        samples = (Sample(stamp_ns, layout, row) for stamp_ns, row in zip(stamps_ns, rows))
        return Case(path.stem, float(arrays['tolerance']), samples)


def _measure(path: Path, kind: str) -> Outcome:
    case = _load(path)
    ours, best = case.run('bounded'), min(case.run(*rule).transmissions for rule in RULES)
    size = ours.bytes / ours.transmissions / (10 + 4 * case.moving)
    outside = round((1 - ours.within_tolerance) * ours.samples)
    return Outcome(kind, best / ours.transmissions, case.name, best / ours.duration, size, outside)


def _row(kind: str, outcomes: list[Outcome]) -> list[object]:
    gains = [each.gain for each in outcomes]
    return [
        kind,
        len(gains),
        *(f'{gain:.2f}' for gain in (geometric_mean(gains), min(gains), max(gains))),
        sum(gain < 0.97 for gain in gains),
        sum(each.outside for each in outcomes),
        f'{geometric_mean(each.size for each in outcomes):.0%}',
    ]
