"""The packets that ``bounded`` and the fixed rules need to keep a tolerance."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import count
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.metrics import Result
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.sources.formats import open_recording
from benchmarks.table import print_table

ODOMETRY, IMU = '/jackal_velocity_controller/odom', '/imu/data'
RULES = [
    ('deadband', 0),
    *(('dead_reckoning', n) for n in (1, 2)),
    *(('event', n) for n in (1, 2, 3)),
]
RULE_COLUMNS = ['Deadband', 'Dead reckoning, order 1 / 2', '`event`, N = 1 / 2 / 3']


class Source(NamedTuple):
    name: str
    file: str
    topic: str
    field: str
    tolerance: float


MAIN = [
    Source('cub pose', 'cub_flight.mcap', '/cub1/pose', 'pose.position', 0.02),
    Source('jackal odometry', 'jackal.bag', ODOMETRY, 'pose.pose.position', 0.01),
    Source('jackal gyroscope', 'jackal.bag', IMU, 'angular_velocity', 0.05),
    Source('tiago joints', 'tiago_joints.csv', '', '*', 0.002),
    Source('xio gyroscope', 'xio_imu.csv', '', 'Gyroscope*', 2),
]
# The counts of RULES that come with the recordings, from a separate implementation of them.
REFERENCE = {
    'cub pose': (19703, 2539, 6554, 1951, 1301, 2514),
    'jackal odometry': (2761, 419, 258, 547, 336, 379),
    'jackal gyroscope': (849, 1418, 2136, 1217, 1737, 2407),
    'tiago joints': (4726, 981, 2461, 563, 604, 1615),
    'xio gyroscope': (3415, 4407, 7081, 3839, 4860, 6077),
}
FURTHER = [
    Source('cub attitude', 'cub_flight.mcap', '/cub1/pose', 'pose.orientation', 0.05),
    Source('jackal attitude', 'jackal.bag', IMU, 'orientation', 0.01),
    Source('jackal accelerometer', 'jackal.bag', IMU, 'linear_acceleration', 1),
    Source('husky odometry', 'husky_gps.bag', '/husky_velocity_controller/odom', 'pose.pose', 0.02),
    Source('husky gyroscope', 'husky_gps.bag', IMU, 'angular_velocity', 0.05),
    Source('husky GPS', 'husky_gps.bag', '/fix', 'l*itude', 5e-6),
    Source('xio accelerometer', 'xio_imu.csv', '', 'Accelerometer*', 0.05),
    Source('xio magnetometer', 'xio_imu.csv', '', 'Magnetometer*', 1.5),
]


class Case:
    """Samples and a tolerance. Each run on them is made once."""

    def __init__(self, name: str, tolerance: float, samples: Iterable[Sample]) -> None:
        self.name, self.tolerance, self.samples = name, tolerance, list(samples)
        self.run = cache(self._run)

    @property
    def moving(self) -> int:
        channels = zip(*(sample.values for sample in self.samples))
        return sum(len(set(channel)) > 1 for channel in channels)

    def throttled(self) -> int:
        """Return the fewest packets with which a throttle with hold keeps the tolerance."""
        stamps = [sample.stamp_ns for sample in self.samples]
        slot, packets = (stamps[-1] - stamps[0]) / (len(stamps) - 1) / SECOND, len(stamps)
        for every in count(2):
            result = self.run('uniform', 0, period=every * slot)
            if result.within_tolerance < 1 or result.transmissions >= packets:
                break
            packets = result.transmissions
        return packets

    def _run(self, policy: str, order: int = 3, **more: Any) -> Result:
        settings = Settings(policy=policy, order=order, tolerance=self.tolerance, **more)
        simulation = Simulation(settings)
        for sample in self.samples:
            simulation.step(sample)
        return simulation.result()


def run(recordings: Path) -> None:
    print(
        'Packets that keep every channel within the tolerance at every input instant, on a '
        'perfect link with a heartbeat of 1 s. "Gain" is the count of the best fixed rule, '
        'picked with hindsight, over that of `bounded`. Bytes include descriptions, and the '
        'allowance is 10 plus 4 for each moving channel.\n'
    )
    if main := list(_recorded(recordings, MAIN)):
        _compare(main)
        _against_reference(main)
    print('Other signals of the same recordings:\n')
    if further := list(_recorded(recordings, FURTHER)):
        _compare(further)
    print('Synthetic signals, 60 s at 100 Hz:\n')
    _compare(list(_synthetic()))


def _compare(cases: Sequence[Case]) -> None:
    rows, gains = [], []
    for case in cases:
        ours, fixed = case.run('bounded'), [case.run(*rule).transmissions for rule in RULES]
        gains.append(min(fixed) / ours.transmissions)
        given = [case.name, f'{case.tolerance:g}', len(case.samples), case.throttled()]
        size = f'{ours.bytes / ours.transmissions:.1f} / {10 + 4 * case.moving}'
        outside = round((1 - ours.within_tolerance) * ours.samples)
        between = f'{ours.within_tolerance_between:.1%}, {ours.max_error_between_ratio:.1f}'
        figures = [ours.transmissions, f'{gains[-1]:.2f}', outside, between, size]
        rows.append([*given, *_by_rule(fixed), *figures])
    header = ['Case', 'Tolerance', 'Samples', 'Throttle with hold', *RULE_COLUMNS, '`bounded`']
    header += ['Gain', 'Instants outside', 'Between inputs: share, worst']
    print_table([*header, 'Bytes a packet / allowance'], rows)
    print(f'Geometric mean of the gain: {geometric_mean(gains):.2f}.\n')


def _against_reference(cases: Sequence[Case]) -> None:
    print('The reference counts that come with the recordings, and `apjsc` with N = 3:\n')
    rows, gains = [], []
    for case in cases:
        reference, paper = REFERENCE[case.name], case.run('apjsc')
        gains.append(min(reference) / case.run('bounded').transmissions)
        apjsc = (
            paper.transmissions,
            f'{1 - paper.within_tolerance:.0%}',
            f'{paper.max_error_ratio:.0f}',
        )
        rows.append([case.name, *_by_rule(reference), f'{gains[-1]:.2f}', *apjsc])
    header = ['Case', *RULE_COLUMNS, 'Gain of `bounded`', '`apjsc`', 'Outside']
    print_table([*header, 'Worst error, in tolerances'], rows)
    print(f'Geometric mean of the gain: {geometric_mean(gains):.2f}.\n')


def _recorded(folder: Path, sources: Sequence[Source]) -> Iterator[Case]:
    for name, file, topic, field, tolerance in sources:
        if not (folder / file).exists():
            print(f'Skipped {name}: there is no {file}.\n')
            continue
        with open_recording(folder / file, topic) as recording:
            yield Case(name, tolerance, recording.samples([field]))


def _synthetic() -> Iterator[Case]:
    rng = random.Random(0)
    steady = [n / 100 for n in range(6000)]

    def case(
        name: str, signal: Callable[[float], list[float]], stamps: Sequence[float] = steady
    ) -> Case:
        rows = list(map(signal, steady))
        layout = Layout(tuple(f'c{index}' for index in range(len(rows[0]))))
        samples = (Sample(round(stamp * SECOND), layout, row) for stamp, row in zip(stamps, rows))
        return Case(name, 0.01, samples)

    def waves(t: float) -> list[float]:
        return [math.sin(2 * t) + 0.3 * math.sin(5.3 * t), math.cos(1.1 * t), math.sin(0.7 * t)]

    def gait(t: float) -> list[float]:
        swings = (max(0, math.sin(9 * t + math.sin(t) + joint)) ** 2 for joint in range(12))
        return [swing / 4 + rng.gauss(0, 0.001) for swing in swings]

    def walk(t: float) -> list[float]:
        position[:] = [value + rng.gauss(0, 0.0025) for value in position]
        return position.copy()

    position = [0.0] * 3
    yield case('waves', waves)
    yield case('noisy waves', lambda t: [value + rng.gauss(0, 0.002) for value in waves(t)])
    yield case(
        'waves stamped in bursts of 5', waves, [n // 5 / 20 + n % 5 / 1e4 for n in range(6000)]
    )
    yield case('gait', gait)
    yield case('white noise', lambda t: [rng.gauss(0, 0.004) for _ in range(3)])
    yield case('random walk', walk)
    yield case('square waves', lambda t: [t // 0.73 % 2, t // 2.1 % 3])
    yield case('triangle waves', lambda t: [2 * abs(t % 3 - 1.5), 2 * abs(t % 1.4 - 0.7)])
    yield case('ramps', lambda t: [3 * t, -t])


def _by_rule(counts: Sequence[int]) -> list[str]:
    return [' / '.join(map(str, part)) for part in (counts[:1], counts[1:3], counts[3:])]
