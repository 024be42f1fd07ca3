"""The cub pose over a slow serial radio, beside a throttled MAVLink position message.

``python -m benchmarks.serial_line RECORDINGS`` measures only the models of real modems.
"""

import argparse
import math
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product, starmap, takewhile
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.harness.processes import Processes
from apjsc_ros.offline.replay import Gauge
from benchmarks import recorder
from benchmarks.hosts import wait_until
from benchmarks.modems import Sik, e32, xbee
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
MODEM_SECONDS, MODEM_LOSS = 60, 0.01
# What it is, its model, ``serial.air_rate``, and whether the frames are in COBS.
MODEMS: list[tuple[str, Callable[..., Radio], int | None, bool]] = [
    ('SiK, factory, frames in COBS', Sik, None, True),
    ('SiK, factory', Sik, None, False),
    ('SiK, `MAX_WINDOW=33`', partial(Sik, max_window_ms=33), None, False),
    ('E32, factory', e32, None, False),
    ('E32, factory', e32, 1200, False),
    ('E32, 57,600 baud and 19.2k in the air', partial(e32, 57_600, 19_200), None, False),
    ('E32, 57,600 baud and 19.2k in the air', partial(e32, 57_600, 19_200), 9600, False),
    ('XBee, factory', xbee, None, False),
    ('XBee, factory', xbee, 4800, False),
    ('XBee, 57,600 baud', partial(xbee, 57_600), None, False),
]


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
    played = _first(samples, LIVE_SECONDS)
    runs = [_bounded(played, Radio(SLOW, *NOISE['noisy'], seed), seed) for seed in SEEDS]
    rows = [['In memory', *_mean(runs).cells()], ['Live', *_live(recordings / CUB.file).cells()]]
    print_table(['Run', *HEADER], rows)
    on_modems(samples)


def on_modems(samples: Sequence[Sample]) -> None:
    print(
        f'The first {MODEM_SECONDS} s on models of modems, which lose {MODEM_LOSS:.0%} of their '
        f'packets in the air. Means of {len(SEEDS)} seeds.\n'
    )
    played = _first(samples, MODEM_SECONDS)

    def row(name: str, model: Callable[..., Radio], air_rate: int | None, cobs: bool) -> list[str]:
        robot = {'air_rate': air_rate or math.inf, 'cobs': cobs}
        runs = [_bounded(played, model(loss=MODEM_LOSS, seed=n), n, **robot) for n in SEEDS]
        return [name, str(air_rate or 'not set'), *_mean(runs).cells()]

    print_table(['Model', '`serial.air_rate`', *HEADER], starmap(row, MODEMS))


def _first(samples: Sequence[Sample], seconds: int) -> list[Sample]:
    end_ns = samples[0].stamp_ns + seconds * SECOND
    return list(takewhile(lambda sample: sample.stamp_ns < end_ns, samples))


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


def _bounded(samples: Sequence[Sample], radio: Radio, seed: int, **robot: Any) -> Figures:
    ends, gauge, errors = SerialEnds(radio, seed, **robot), Gauge(SETTINGS), []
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


if __name__ == '__main__':
    parser = argparse.ArgumentParser(description='Measure the cub pose on the models of modems.')
    parser.add_argument('recordings', type=Path, help='the folder of recordings')
    if not (given := parser.parse_args().recordings / CUB.file).exists():
        parser.error(f'{given} is not there')
    on_modems(load(given.parent, CUB, None))
