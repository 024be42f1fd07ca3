"""How far the estimate flies past a jump, where no input would show it."""

import math
from itertools import product
from pathlib import Path

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.simulation import Simulation
from benchmarks.table import print_table

POLICIES = 'bounded', 'dead_reckoning', 'event', 'apjsc'
RATES = 0.2, 5, 20, 50
TOLERANCE, STEP = 0.02, 1.0
LEVELS = 0, 1, 2, 0, 0  # two corrections and a reset
LAYOUT = Layout(('x',))


def run(recordings: Path) -> None:
    print(
        f'A signal that sways by 5 tolerances has two corrections, a reset and a bad fix, in steps '
        f'of {STEP / TOLERANCE:g} tolerances, on a perfect link. A cell has the largest error '
        'between inputs, in steps, and the share of looks that are within the tolerance.\n'
    )
    cells = {pair: _measure(*pair) for pair in product(RATES, POLICIES)}
    rows = ([f'{rate:g}', *(cells[rate, each] for each in POLICIES)] for rate in RATES)
    print_table(['Inputs a second', *(f'`{each}`' for each in POLICIES)], rows)


def _measure(rate: float, policy: str) -> str:
    apart = max(4, round(4.1 * rate))
    levels = [level for level in LEVELS for _ in range(apart)]
    levels[-apart // 2] = 1
    simulation = Simulation(Settings(policy=policy, tolerance=TOLERANCE), ChannelSettings())
    for number, level in enumerate(levels):
        value = STEP * level + 5 * TOLERANCE * math.sin(number / max(rate, 5))
        simulation.step(Sample(round(number / rate * SECOND), LAYOUT, [value]))
    result = simulation.result()
    return f'{result.max_error_between / STEP:.2f}, {result.within_tolerance_between:.0%}'
