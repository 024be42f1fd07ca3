"""How the cost of a sample depends on uptime and on the number of channels."""

import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.simulation import Simulation
from benchmarks.table import print_table

POLICIES = ('apjsc', 'bounded')
STEP = SECOND // 100
BLOCK = 2000  # samples that are timed together
WARM_UP = 3  # blocks, by which every buffer is full
UPTIME = 100  # blocks
ROUNDS = 8


def run(recordings: Path) -> None:
    print(
        'CPU time of Sender and Receiver for each sample of noisy waves at 100 Hz. The two '
        f'streams of a row take {ROUNDS} turns at {BLOCK} samples, so that both meet the same '
        'load on the machine. 100 channels are 10 copies of the 10.\n'
    )
    header = ['Policy', 'From', 'To', 'µs a sample', 'Ratio', 'Packets in 100 samples']
    print_table(header, _rows())
    print('Constant cost is a ratio of 1 for uptime, and linear cost one of 10 for channels.')


def _rows() -> Iterator[list[str]]:
    young, old = f'after {WARM_UP * BLOCK:,} samples', f'after {UPTIME * BLOCK:,}'
    for policy in POLICIES:
        yield _row(policy, young, old, _blocks(policy, 10, WARM_UP), _blocks(policy, 10, UPTIME))
        few, many = _blocks(policy, 10, WARM_UP), _blocks(policy, 100, WARM_UP)
        yield _row(policy, '10 channels', '100 channels', few, many)


def _row(policy: str, start: str, end: str, *streams: Iterator[tuple[float, float]]) -> list[str]:
    rounds = [[next(stream) for stream in streams] for _ in range(ROUNDS)]
    (cost, packets), (later_cost, later_packets) = np.mean(rounds, axis=0)
    costs = f'{cost:.1f} to {later_cost:.1f}', f'{later_cost / cost:.2f}'
    return [f'`{policy}`', start, end, *costs, f'{packets:.1f} to {later_packets:.1f}']


def _blocks(policy: str, channels: int, skipped: int) -> Iterator[tuple[float, float]]:
    """Yield each block's microseconds a sample and packets in 100, after the first few."""
    simulation = Simulation(Settings(policy=policy, tolerance=0.02))
    layout = Layout(tuple(f'c{index}' for index in range(channels)))
    rng = np.random.default_rng(0)
    for block in count():
        numbers = np.arange(block * BLOCK, (block + 1) * BLOCK)
        # Ten different waves, repeated, so that more channels do not mean many more packets.
        waves = np.sin(np.outer(numbers / 100, np.linspace(1, 3, 10)))
        rows = np.tile(waves + rng.normal(0, 0.002, waves.shape), channels // 10).tolist()
        samples = [Sample(n * STEP, layout, row) for n, row in zip(numbers.tolist(), rows)]
        sent, start = simulation.transmissions, time.process_time()
        for sample in samples:
            simulation.advance(sample)
        seconds = time.process_time() - start
        if block >= skipped:
            yield seconds / BLOCK * 1e6, (simulation.transmissions - sent) / BLOCK * 100
