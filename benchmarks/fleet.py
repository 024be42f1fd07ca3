"""How many robots one estimator holds on one core, and its memory over a soak.

Each robot sends a pose over UDP with its own key, 20 packets a second, which is every sample.
The estimator publishes each at 20 Hz to a subscriber.
"""

import contextlib
import math
import os
import socket
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from geometry_msgs.msg import PoseStamped

from apjsc_ros import PacketError, Sender, Settings
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.seal import Sealer
from apjsc_ros.harness.processes import Child
from apjsc_ros.messages import Flattener
from apjsc_ros.nodes.links.keys import read_keys, write_key
from apjsc_ros.nodes.links.ros import QOS
from benchmarks.rig import Bench, bench, cpu_seconds, resident_megabytes
from benchmarks.table import print_table

RATE = 20
SIZES = (100, 200, 400)
WARM_UP, SECONDS, SOAK_MINUTES = 10, 20, 10
LAYOUT, _, HELD = Flattener('geometry_msgs/msg/PoseStamped').flatten(PoseStamped())


def run(recordings: Path) -> None:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        print('Skipped: needs a second core for the robots')
        return
    os.sched_setaffinity(0, cores[1:])
    try:
        header = ['Robots', 'Packets in a second', 'Estimates a second, slowest robot']
        print_table([*header, 'Share of the core', 'MB'], (_load(n, cores[0]) for n in SIZES))
        print_table(['Minute', 'Slowest robot', 'MB'], _soak(SIZES[0], cores[0]))
    finally:
        os.sched_setaffinity(0, cores)


def _load(count: int, core: int) -> list[object]:
    with _fleet(count, core) as fleet:
        before = cpu_seconds(fleet.estimator)
        packets, slowest, elapsed = fleet.drive(SECONDS)
        share = (cpu_seconds(fleet.estimator) - before) / elapsed
        memory = resident_megabytes(fleet.estimator)
        return [count, f'{packets:,.0f}', f'{slowest:.1f}', f'**{share:.0%}**', f'{memory:.0f}']


def _soak(count: int, core: int) -> Iterator[list[object]]:
    with _fleet(count, core) as fleet:
        for minute in range(1, SOAK_MINUTES + 1):
            _, slowest, _ = fleet.drive(60)
            yield [minute, f'{slowest:.1f}', f'{resident_megabytes(fleet.estimator):.1f}']


class Robot:
    def __init__(self, secret: bytes, address: tuple[str, int]) -> None:
        self._sender, self._sealer = Sender(), Sealer(secret, time.time())
        settings = Settings(tolerance=1e-3, policy='uniform', order=1, period=0.5 / RATE)
        self._stream = self._sender.add_stream('/pose', LAYOUT, settings)
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(address)
        self.socket.setblocking(False)

    def step(self) -> int:
        now_ns = time.monotonic_ns()
        with contextlib.suppress(BlockingIOError, PacketError):
            if feedback := self._sealer.open(self.socket.recv(100)):
                self._sender.acknowledge(feedback, now_ns)
        cos, sin = math.cos(now_ns / SECOND), math.sin(now_ns / SECOND)
        self._stream.update(now_ns, [cos, sin, cos * sin, 0.0, 0.0, sin, cos], HELD)
        packets = self._sender.poll(now_ns)
        for packet in packets:
            self.socket.send(self._sealer.seal(packet))
        return len(packets)


class Fleet:
    def __init__(self, running: Bench, estimator: Child, robots: dict[str, Robot]) -> None:
        self.estimator = estimator
        self._running, self._robots = running, robots
        self._estimates: Counter[str] = Counter()
        for name in robots:
            topic = f'/{name}/pose/estimate'
            running.inputs.subscribe(
                PoseStamped, topic, QOS, lambda *_, key=name: self._estimates.update([key])
            )

    def drive(self, seconds: float) -> tuple[float, float, float]:
        """Return the packets and the fewest estimates a second, and how long it took."""
        self._estimates.clear()
        start, packets = time.monotonic(), 0
        for step in range(1, round(seconds * RATE) + 1):
            packets += sum(robot.step() for robot in self._robots.values())
            self._running.inputs.serve(0)
            time.sleep(max(0, start + step / RATE - time.monotonic()))
        elapsed = time.monotonic() - start
        slowest = min(self._estimates[name] for name in self._robots)
        return packets / elapsed, slowest / elapsed, elapsed


@contextlib.contextmanager
def _fleet(count: int, core: int) -> Iterator[Fleet]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(('127.0.0.1', 0))
        address = probe.getsockname()
    with tempfile.TemporaryDirectory() as folder, bench() as running:
        for index in range(count):
            write_key(Path(folder, f'robot_{index}.key'))
        link = {'link': 'udp', 'udp.listen': '{}:{}'.format(*address), 'udp.key_file': folder}
        pinned = ['env', f'ROS_HOME={folder}', 'taskset', '--cpu-list', str(core)]
        estimator = running.node('estimator', {**link, 'rate': RATE}, prefix=pinned)
        running.wait(lambda: 'listening' in estimator.output)
        robots = {key.robot: Robot(key.secret, address) for key in read_keys(Path(folder))}
        fleet = Fleet(running, estimator, robots)
        fleet.drive(WARM_UP)
        yield fleet
        for robot in robots.values():
            robot.socket.close()
