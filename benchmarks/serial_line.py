"""The cub pose over a slow serial radio, beside a throttled MAVLink position message."""

import tempfile
from collections.abc import Sequence
from itertools import product, takewhile
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.harness.processes import Processes
from apjsc_ros.offline.replay import Gauge
from benchmarks import recorder
from benchmarks.hosts import wait_until
from benchmarks.observer import Observer
from benchmarks.packets import MAIN
from benchmarks.radio import Modems, Radio
from benchmarks.recorder import Record
from benchmarks.serial_ends import SerialEnds
from benchmarks.table import print_table
from benchmarks.trials import SEEDS, SETTLING, bound_of, load

CUB, POSE = MAIN[0], 'geometry_msgs/msg/PoseStamped'
SETTINGS = Settings(policy='bounded', tolerance=CUB.tolerance)
SLOW, FASTER = 2400, (9600, 57_600)
SPANS = (1, 2, 4, 8, 16)  # samples over which MAVLink's velocity is taken; the best counts
NOISE = {'clean': (0, 0), 'noisy': (1e-4, 1e-3)}  # the chances of a flipped bit and a lost byte
LIVE_SECONDS, LIVE_RATE = 40, 230
HEADER = ['Bytes a second', 'Within the tolerance', 'Median error (m)', '99% within (m)']


class Figures(NamedTuple):
    bytes_per_second: float
    share: float
    median: float
    bound: float

    @classmethod
    def of(cls, radio: Radio, seconds: float, errors: Sequence[float]) -> 'Figures':
        return cls(
            sum(len(burst.data) for burst in radio.log) / seconds,
            fmean(error <= 1 for error in errors),
            median(errors) * CUB.tolerance,
            bound_of(errors, SETTINGS.confidence) * CUB.tolerance,
        )

    def cells(self) -> list[str]:
        return [f'{self[0]:.0f}', f'{self.share:.1%}', f'{self.median:.3f}', f'{self.bound:.3f}']


def run(recordings: Path) -> None:
    if not (recordings / CUB.file).exists():
        print(f'Skipped: needs {recordings / CUB.file}')
        return
    samples = load(recordings, CUB, None)
    print(
        f'The {CUB.name} at {CUB.tolerance} m, all {_seconds(samples):.0f} s, over an emulated '
        f'half-duplex line. Errors are at the input instants after the first {SETTLING} s, as '
        f'means of {len(SEEDS)} seeds. Bytes are those of both directions. MAVLink sends '
        'LOCAL_POSITION_NED at the period that spends as many, and is given the true clock.\n'
    )
    lines = [*product([SLOW], NOISE), *product(FASTER, ['noisy'])]
    rows = (row for rate, noise in lines for row in _compare(samples, rate, noise))
    print_table(['Line', 'Sender', *HEADER], rows)
    print(f'The first {LIVE_SECONDS} s at {SLOW} bit/s, noisy, and once on real nodes and ptys:\n')
    end_ns = samples[0].stamp_ns + LIVE_SECONDS * SECOND
    played = list(takewhile(lambda sample: sample.stamp_ns < end_ns, samples))
    runs = [_bounded(played, Radio(SLOW, *NOISE['noisy'], seed), seed) for seed in SEEDS]
    rows = [['In memory', *_mean(runs).cells()], ['Live', *_live(recordings / CUB.file).cells()]]
    print_table(['Run', *HEADER], rows)


def _seconds(samples: Sequence[Sample]) -> float:
    return (samples[-1].stamp_ns - samples[0].stamp_ns) / SECOND


def _mean(runs: Sequence[Figures]) -> Figures:
    return Figures(*map(fmean, zip(*runs)))


def _compare(samples: Sequence[Sample], rate: int, noise: str) -> list[list[str]]:
    def radios() -> list[Radio]:
        return [Radio(rate, *NOISE[noise], seed) for seed in SEEDS]

    ours = _mean([_bounded(samples, radio, seed) for radio, seed in zip(radios(), SEEDS)])
    results = {'`bounded`': ours}
    for name, spans in (('MAVLink, held', [0]), ('MAVLink, extrapolated', SPANS)):
        tried = (
            _mean([_mavlink(samples, radio, ours.bytes_per_second, span) for radio in radios()])
            for span in spans
        )
        results[name] = min(tried, key=lambda figures: figures.median)
    return [[f'{rate:,} bit/s, {noise}', name, *each.cells()] for name, each in results.items()]


def _bounded(samples: Sequence[Sample], radio: Radio, seed: int) -> Figures:
    ends, gauge, errors = SerialEnds(radio, seed), Gauge(SETTINGS), []
    stream = ends.sender.add_stream(CUB.topic, samples[0].layout, SETTINGS)
    for sample in samples:
        ends.advance(sample.stamp_ns - samples[0].stamp_ns)
        stream.update(sample.stamp_ns, sample.values, sample.held, now_ns=ends.now_ns)
        ends.poll()
        if ends.now_ns >= SETTLING * SECOND:
            errors.append(gauge.error(sample, ends.estimate(CUB.topic)))
    return Figures.of(radio, _seconds(samples), errors)


def _mavlink(samples: Sequence[Sample], radio: Radio, budget: float, span: int) -> Figures:
    """The velocity is that of the last ``span`` samples. If zero, MAVLink 2 leaves it out."""
    robot, base = mavlink.MAVLink(None), mavlink.MAVLink(None)
    base.robust_parsing = True
    gauge, errors, due_ns, last = Gauge(SETTINGS), [], 0.0, None
    for index, sample in enumerate(samples):
        now_ns = sample.stamp_ns - samples[0].stamp_ns
        if now_ns >= due_ns:
            before = samples[max(0, index - span)]
            step = max(1, sample.stamp_ns - before.stamp_ns) / SECOND
            velocity = [(b - a) / step for a, b in zip(before.values, sample.values)]
            message = robot.local_position_ned_encode(
                round(now_ns / 1e6), *sample.values, *velocity
            )
            radio.write('robot', data := message.pack(robot), now_ns)
            due_ns += len(data) / budget * SECOND
        for _, data in radio.heard(now_ns):
            for message in base.parse_buffer(data) or ():
                last = message if message.get_type() == 'LOCAL_POSITION_NED' else last
        if now_ns >= SETTLING * SECOND:
            errors.append(gauge.error(sample, last and _extrapolate(last, now_ns)))
    return Figures.of(radio, _seconds(samples), errors)


def _extrapolate(last: mavlink.MAVLink_local_position_ned_message, now_ns: int) -> list[float]:
    age = now_ns / SECOND - last.time_boot_ms / 1000
    return [last.x + last.vx * age, last.y + last.vy * age, last.z + last.vz * age]


def _live(file: Path) -> Figures:
    radio = Radio(SLOW, *NOISE['noisy'])
    with (
        tempfile.TemporaryDirectory() as folder,
        Modems(Path(folder), radio) as modems,
        Processes() as processes,
    ):
        robot, base = (
            {'link': 'serial', 'serial.device': modems.plug(name), 'serial.baud': SLOW}
            for name in ('robot', 'base')
        )
        stream = {'topic': CUB.topic, 'fields': CUB.field, 'tolerance': CUB.tolerance}
        starting = [
            (processes.node('estimator', {**base, 'rate': LIVE_RATE}), 'opened'),
            (processes.node('sampler', {**robot, **stream, 'policy': 'bounded'}), 'opened'),
        ]
        files = Path(folder, 'inputs'), Path(folder, 'estimates')
        for topic, to in zip((CUB.topic, f'{CUB.topic}/estimate'), files):
            command = [*recorder.RECORDER, POSE, topic, str(to)]
            starting.append((processes.run(command), recorder.READY))
        wait_until(lambda: all(word in child.output for child, word in starting), 'a node')
        play = {'recording': str(file), 'topic': CUB.topic, 'subscribers': 2}
        player = processes.node('player', {**play, 'duration': LIVE_SECONDS})
        if player.process.wait(LIVE_SECONDS + 60):
            raise RuntimeError(player.output)
        processes.stop()
        observer = Observer(Record(files[0]), Record(files[1]), CUB.tolerance)
    errors = observer.at_inputs(SETTLING, observer.end).tolist()
    return Figures.of(radio, LIVE_SECONDS, errors)
