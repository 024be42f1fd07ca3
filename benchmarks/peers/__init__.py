"""The robot of ``narrow`` on the same links as Zenoh, MAVLink and a throttle."""

import json
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean

from benchmarks import narrow
from benchmarks.narrow import ROBOT, SEEDS, Row
from benchmarks.narrow_trial import load_signals
from benchmarks.peers import messages
from benchmarks.peers.base import Score
from benchmarks.peers.plot import plot_errors
from benchmarks.peers.throttled import in_hindsight
from benchmarks.table import print_table

RATES = 500, 1000, 2000, 3000, 5000, 10_000, 20_000
OURS = 'apjsc_ros'
HEADER = ['Link, bytes a second', 'Sender', 'Nine in ten within, tolerances', 'Share kept']
HEADER += ['Best share under any settings', 'Sent, B/s', 'Answers, B/s', 'Settings']
METHOD = """\
The robot, the links and the measures are those of `narrow`. apjsc_ros runs `bounded` with its
defaults, and is told nothing of the link. Each peer is told the link's lowest rate, and gets the
settings that give it the lowest error on that very link:

- The throttle sends only the tracked channels, as float32 with 3 bytes besides, and the base holds
  them. Messages that are due together share a datagram. Each signal has its own rate.
- Zenoh carries the same bytes between two real sessions, best effort, dropping under congestion.
  Downsampled, what is due together is one put. It gets the better of UDP and of an ideal TCP that
  has no loss, no jitter, no ACKs and no queue at the bottleneck. Its figures are of one run.
- MAVLink 2 sends LOCAL_POSITION_NED with velocities, and the joints as ACTUATOR_OUTPUT_STATUS,
  paced as the throttle is, with no heartbeat. The base knows the robot's clock, and extrapolates
  each signal in the best of up to five ways.

Settings are given for the cub, the jackal and the tiago, in that order.
"""

Scores = dict[str, dict[str, Score]]  # by the link's name and the sender's


def run(recordings: Path, keep: Path | None = None, plot: Path | None = None) -> None:
    """``keep`` is a file for the peers' results. If it exists, they are not measured again."""
    if missing := {each.file for each in ROBOT if not (recordings / each.file).exists()}:
        print(f'Skipped: there is no {", ".join(sorted(missing))}.\n')
        return
    print(METHOD)
    rows = list(links(recordings))
    peers = _kept(keep, rows) if keep and keep.exists() else measure_peers(rows)
    if keep and not keep.exists():
        keep.write_text(json.dumps(peers, indent=1))
    scores: Scores = {}

    def lines() -> Iterator[list[str]]:
        for row in rows:
            scores[row.name] = {OURS: measure_ours(row), **peers[row.name]}
            yield from ([row.name, name, *_cells(each)] for name, each in scores[row.name].items())

    print_table(HEADER, lines())
    if plot:
        plot_errors({rate: scores[f'{rate:,}'] for rate in RATES}, plot)


def links(recordings: Path) -> Iterator[Row]:
    robot = load_signals(recordings, ROBOT)
    yield from (Row(f'{rate:,}', robot, {'rate': rate}) for rate in RATES)
    yield from (
        row for row in narrow.bottlenecks(recordings) if 'queue' in row.link or row.schedule
    )
    yield from narrow.traced(recordings)


def measure_ours(row: Row) -> Score:
    share, bound, _, sent, answered = map(fmean, zip(*(row.measure(seed)[:-1] for seed in SEEDS)))
    return Score(bound, share, share, sent, answered)


def measure_peers(rows: Sequence[Row]) -> Scores:
    signals = rows[0].signals
    bare = [messages.bare(number, signal) for number, signal in enumerate(signals)]
    mavlink = list(map(messages.mavlink, signals))
    scores = {
        row.name: {
            'MAVLink': in_hindsight(mavlink, row, extrapolate=True),
            'Throttle': in_hindsight(bare, row),
        }
        for row in rows
    }
    if find_spec('zenoh') is None:
        print("Skipped Zenoh: it needs pip install '.[bench]'.\n")
        return scores
    from benchmarks.peers import zenoh_trial

    return {name: scores[name] | each for name, each in zenoh_trial.measure(bare, rows).items()}


def _kept(path: Path, rows: Sequence[Row]) -> Scores:
    kept = json.loads(path.read_text())
    if missing := [row.name for row in rows if row.name not in kept]:
        raise SystemExit(f'{path} has nothing for {missing[0]!r}; remove it to measure again')
    return {link: {name: Score(*each) for name, each in kept[link].items()} for link in kept}


def _cells(score: Score) -> list[str]:
    shares = f'{score.share:.1%}', f'{score.best_share:.1%}'
    rates = f'{score.sent:,.0f}', f'{score.answered:,.0f}'
    return [f'{score.bound:,.1f}', *shares, *rates, score.settings]
