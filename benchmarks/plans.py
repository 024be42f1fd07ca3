"""What ``apjsc plan`` and ``compare`` take, and how well a plan predicts the live nodes."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rosbags.highlevel import AnyReader
from rosbags.rosbag1 import Writer

from benchmarks.table import print_table
from benchmarks.usage import Usage, measure

TIMES = 10
LINKS = {'perfect': [], 'lte, 3,000 B/s': ['--preset', 'lte', '--max-bytes-per-second', '3000']}
FLIGHT = ['--topic', '/cub1/pose', '--fields', 'pose.position', '--tolerance', '0.02']


def run(recordings: Path) -> None:
    bag = recordings / 'turtlebot3.bag'
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = ['Link', 'Seconds to plan', 'B/s planned', 'B/s live', 'Difference']
        print_table(header, _against_live(bag, folder))
        short, long = (_apjsc(folder, 'plan', _repeated(bag, n, folder)) for n in (1, TIMES))
        print(
            f'Peak memory of a plan: {short.megabytes:.0f} MB, '
            f'and {long.megabytes:.0f} MB on the bag {TIMES} times end to end.\n'
        )
        flight = recordings / 'cub_flight.mcap', *FLIGHT, '--delay', '0.05'
        one = _apjsc(folder, 'replay', *flight, '--policy', 'bounded').wall
        every = _apjsc(folder, 'compare', *flight, '--plot', folder / 'compare.png').wall
        print(
            f'compare on the cub flight with 50 ms of delay: {every:.1f} s, '
            f'which is {every / one:.1f} times one replay of bounded.'
        )


def _against_live(bag: Path, folder: Path) -> Iterator[list[str]]:
    file, plot = folder / 'plan.yaml', folder / 'plot.png'
    for label, flags in LINKS.items():
        plan = _apjsc(folder, 'plan', bag, *flags, '--output', file, '--plot', plot)
        demo = _apjsc(folder, 'demo', bag, '--params-file', file, '--plot', plot)
        planned, live = (json.loads(each.output)['bytes_per_second'] for each in (plan, demo))
        rates = f'{planned:,.0f}', f'{live:,.0f}', f'{live / planned - 1:+.1%}'
        yield [label, f'{plan.wall:.0f}', *rates]


def _apjsc(folder: Path, *words: object) -> Usage:
    return measure(['-m', 'apjsc_ros', *map(str, words), '--json'], folder)


def _repeated(bag: Path, times: int, folder: Path) -> Path:
    path = folder / f'times{times}.bag'
    with AnyReader([bag]) as reader, Writer(path) as writer:
        store = reader.typestore
        copies = {
            topic: writer.add_connection(topic, str(info.msgtype), typestore=store)
            for topic, info in reader.topics.items()
        }
        for shift in range(0, times * (lap := reader.duration // 10**9 + 1), lap):
            for source, logged, data in reader.messages():
                message = reader.deserialize(data, source.msgtype)
                if header := getattr(message, 'header', None):
                    header.stamp.sec += shift
                shifted = store.serialize_ros1(message, source.msgtype)
                writer.write(copies[source.topic], logged + shift * 10**9, shifted)
    return path
