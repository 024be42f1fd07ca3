"""What ``apjsc replay`` costs beyond decoding, and how it scales with a recording's length."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.table import print_table
from benchmarks.usage import measure

ROUNDS = 5
TIMES = 10
TOPIC = '/cub1/pose'
TARGETS = {'apjsc': 2, 'bounded': 4}

DECODE = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader
with AnyReader([Path(sys.argv[1])]) as reader:
    wanted = [each for each in reader.connections if each.topic == sys.argv[2]]
    for connection, _, data in reader.messages(wanted):
        reader.deserialize(data, connection.msgtype)
"""
REPEAT = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer
source, topic, target, times = sys.argv[1:]
writer = Writer(target, version=8, storage_plugin=StoragePlugin.MCAP)
with AnyReader([Path(source)]) as reader, writer:
    (wanted,) = [each for each in reader.connections if each.topic == topic]
    copy = writer.add_connection(topic, wanted.msgtype, typestore=reader.typestore)
    for lap in range(int(times)):
        shift = lap * (reader.duration // 10**9 + 1)
        for _, logged, data in reader.messages([wanted]):
            message = reader.deserialize(data, wanted.msgtype)
            message.header.stamp.sec += shift
            data = reader.typestore.serialize_cdr(message, wanted.msgtype)
            writer.write(copy, logged + shift * 10**9, data)
"""


def run(recordings: Path) -> None:
    flight = recordings / 'cub_flight.mcap'
    with tempfile.TemporaryDirectory() as folder:
        _against_decoding(flight, Path(folder))
        _against_length(flight, Path(folder))


def _against_decoding(flight: Path, folder: Path) -> None:
    print(
        'Whole processes, start-up included, on the positions of the cub flight at 0.02 m. '
        f'CPU time is user plus system, the median of {ROUNDS} rounds that take the commands in '
        'turn, after one that caches bytecode. '
        'Decoding is `AnyReader.deserialize` of the same topic, with nothing done to it.\n'
    )
    commands = {'decoding with rosbags': ['-c', DECODE, str(flight), TOPIC]}
    commands |= {policy: _replay(flight, '--policy', policy) for policy in TARGETS}
    rounds = [[measure(each, folder)[0] for each in commands.values()] for _ in range(1 + ROUNDS)]
    seconds = [statistics.median(column) for column in zip(*rounds[1:])]
    rows = []
    for name, value in zip(commands, seconds):
        label = f'`apjsc replay --policy {name}`' if name in TARGETS else name
        rows.append([label, f'{value:.2f}', f'{value / seconds[0]:.2f}', TARGETS.get(name, '')])
    print_table(['Command', 'CPU (s)', 'Times decoding', 'Target'], rows)


def _against_length(flight: Path, folder: Path) -> None:
    print(f'The same topic once and {TIMES} times end to end, one run each.\n')
    bags = [folder / f'times{times}' for times in (1, TIMES)]
    for bag, times in zip(bags, (1, TIMES)):
        measure(['-c', REPEAT, str(flight), TOPIC, str(bag), str(times)], folder)
    files = ['--output', f'{folder}/estimate.csv', '--plot', f'{folder}/plot.png']
    measure(_replay(bags[0], *files), folder)  # caches matplotlib's bytecode
    rows = []
    for label, options in {'none': [], '`--output`, `--plot`': files}.items():
        figures = zip(*(measure(_replay(bag, *options), folder)[:2] for bag in bags))
        cells = [f'{each:.2f}' for short, long in figures for each in (short, long, long / short)]
        rows.append([label, *cells])
    print_table(
        ['Options', 'CPU (s)', 'Longer', 'Ratio', 'Peak memory (MB)', 'Longer', 'Ratio'], rows
    )


def _replay(recording: Path, *options: str) -> list[str]:
    case = ['--topic', TOPIC, '--fields', 'pose.position', '--tolerance', '0.02']
    return ['-m', 'apjsc_ros', 'replay', str(recording), *case, *options]
