"""How many robots one estimator holds on one core, and its memory over a soak.

Each robot sends a pose over UDP with its own key, 20 packets a second, which is every sample.
The estimator publishes each at 20 Hz to a subscriber. One real Sender makes the packets in advance
and every robot seals and sends those, so that the robots keep up.
"""

import contextlib
import math
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from geometry_msgs.msg import PoseStamped

from apjsc_ros import Receiver, Sender, Settings
from apjsc_ros.core.link.crypto.robot import Sealer
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.harness.processes import Child
from apjsc_ros.messages import Flattener
from apjsc_ros.nodes.links.keys import read_keys, write_key
from apjsc_ros.nodes.links.ros import QOS
from benchmarks.rig import Bench, bench, cpu_seconds, free_address, resident_megabytes
from benchmarks.table import print_table

RATE = 20
SIZES, SOAKED = (200, 300, 400, 500), 200
WARM_UP, SECONDS, SOAK_MINUTES = 20, 20, 3
GROUPS = 10  # of robots, which take turns within a period
DELAY = SECOND // 1000
LAYOUT, _, HELD = Flattener('geometry_msgs/msg/PoseStamped').flatten(PoseStamped())


def run(recordings: Path) -> None:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        print('Skipped: needs a second core for the robots')
        return
    os.sched_setaffinity(0, cores[1:])
    try:
        header = ['Robots', 'Packets in a second', 'Dropped', 'Estimates a second, slowest robot']
        print_table([*header, 'Share of the core', 'MB'], (_load(n, cores[0]) for n in SIZES))
        print_table(['Minute', 'Slowest robot', 'MB'], _soak(SOAKED, cores[0]))
    finally:
        os.sched_setaffinity(0, cores)


def _load(count: int, core: int) -> list[object]:
    with _fleet(count, core) as fleet:
        before, dropped = cpu_seconds(fleet.estimator), fleet.dropped
        packets, slowest, elapsed = fleet.drive(SECONDS)
        share = (cpu_seconds(fleet.estimator) - before) / elapsed
        memory = resident_megabytes(fleet.estimator)
        rates = f'{packets:,.0f}', fleet.dropped - dropped, f'{slowest:.1f}'
        return [count, *rates, f'**{share:.0%}**', f'{memory:.0f}']


def _soak(count: int, core: int) -> Iterator[list[object]]:
    with _fleet(count, core) as fleet:
        for minute in range(1, SOAK_MINUTES + 1):
            _, slowest, _ = fleet.drive(60)
            yield [minute, f'{slowest:.1f}', f'{resident_megabytes(fleet.estimator):.1f}']


@cache
def _packets() -> list[list[bytes]]:
    """Return what a robot sends in each period, over a link that answers."""
    sender, receiver, periods = Sender(seed=0), Receiver(), []
    settings = Settings(tolerance=1e-3, policy='uniform', order=1, period=0.5 / RATE)
    stream = sender.add_stream('/pose', LAYOUT, settings)
    for step in range((WARM_UP + max(SECONDS, 60 * SOAK_MINUTES)) * RATE):
        now_ns, cos, sin = step * SECOND // RATE, math.cos(step / RATE), math.sin(step / RATE)
        stream.update(now_ns, [cos, sin, cos * sin, 0.0, 0.0, sin, cos], HELD)
        periods.append(sender.poll(now_ns))
        for packet in periods[-1]:
            if feedback := receiver.receive(packet, now_ns + DELAY):
                sender.acknowledge(feedback, now_ns + 2 * DELAY)
    return periods


class Robot:
    """It leaves its feedback unread."""

    def __init__(self, secret: bytes, address: tuple[str, int]) -> None:
        self._sealer, self._periods = Sealer(secret), iter(_packets())
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(address)

    def step(self) -> int:
        packets = next(self._periods)
        for packet in packets:
            self.socket.send(self._sealer.seal(packet))
        return len(packets)


class Fleet:
    def __init__(self, running: Bench, estimator: Child, robots: dict[str, Robot]) -> None:
        self.estimator = estimator
        self._running, self._robots = running, list(robots.values())
        self._estimates = dict.fromkeys(robots, 0)
        for name in robots:
            count = partial(self._count, name)
            running.inputs.subscribe(PoseStamped, f'/{name}/pose/estimate', QOS, count, raw=True)
        self._start, self._turns = time.monotonic(), 0

    @property
    def dropped(self) -> int:
        """The datagrams that the estimator could not use, or had no room for."""
        report = self._running.reports['/apjsc_estimator: link']
        return sum(int(count) for key, count in report.items() if key.startswith('dropped'))

    def drive(self, seconds: int) -> tuple[float, float, float]:
        """Return the packets and the fewest estimates a second, and how long it took."""
        self._estimates = dict.fromkeys(self._estimates, 0)
        start, packets = time.monotonic(), 0
        for _ in range(seconds * RATE * GROUPS):
            packets += sum(robot.step() for robot in self._robots[self._turns % GROUPS :: GROUPS])
            self._turns += 1
            if self._turns % (2 * GROUPS) == 0:
                self._running.inputs.serve(0)
            time.sleep(max(0, self._start + self._turns / RATE / GROUPS - time.monotonic()))
        elapsed = time.monotonic() - start
        return packets / elapsed, min(self._estimates.values()) / elapsed, elapsed

    def _count(self, name: str, *_: object) -> None:
        self._estimates[name] += 1


@contextlib.contextmanager
def _fleet(count: int, core: int) -> Iterator[Fleet]:
    address = free_address()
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
