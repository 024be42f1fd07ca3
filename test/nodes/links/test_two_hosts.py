"""Robot and base in two network namespaces, with a key and clocks an hour apart."""

import sys
import time

import pytest

from apjsc_ros.nodes.links.keys import write_key
from benchmarks.hosts import BASE, two_hosts, unavailable
from support import actors

REASON = unavailable('nft')
pytestmark = pytest.mark.skipif(bool(REASON), reason=REASON)

TOLERANCE, HEARTBEAT = 0.02, 0.5


class Link:
    def __init__(self, live, folder):
        self.live = live
        self.robot, self.base = two_hosts(live)
        write_key(folder / 'robot.key')
        self._link = {'link': 'udp', 'udp.key_file': str(folder / 'robot.key')}
        live.run([*self.robot.prefix, sys.executable, actors.__file__, 'robot'])
        self._watcher = live.run([*self.base.prefix, sys.executable, actors.__file__, 'base'])
        self.start_estimator()
        self.start_sampler()
        self.settle()

    def start_sampler(self):
        stream = {'tolerance': TOLERANCE, 'heartbeat': HEARTBEAT, 'policy': 'bounded'}
        settings = {**self._link, **stream, 'topic': 'signal', 'udp.peer': f'{BASE}:7311'}
        self.sampler = self.live.node('sampler', settings, prefix=self.robot.prefix)

    def start_estimator(self):
        settings = {**self._link, 'udp.listen': f'{BASE}:7311', 'rate': 50}
        self.estimator = self.live.node('estimator', settings, prefix=self.base.prefix)

    def lose(self, forward, back):
        self.base.lose(forward)
        self.robot.lose(back)

    def errors(self, since):
        rows = [line.split() for line in self._watcher.output.split('\n')[:-1]]
        return [float(row[2]) for row in rows if row[0] == 'estimate' and float(row[1]) > since]

    def settle(self):
        """Wait for a second's worth of fresh estimates in a row within the tolerance.

        How soon they come is asserted on the core, where time does not depend on the machine.
        """
        start = time.time()
        self.live.wait(lambda: len(e := self.errors(start)) > 50 and max(e[-50:]) < 1.2 * TOLERANCE)

    def time_out(self):
        count = self.estimator.output.count('timed out')
        self.live.wait(lambda: self.estimator.output.count('timed out') > count)


@pytest.fixture
def link(live, tmp_path):
    return Link(live, tmp_path)


def test_half_lost_in_both_directions_and_then_an_outage(link):
    link.lose(50, 50)
    start = time.time()
    errors = link.live.wait(lambda: len(found := link.errors(start)) > 500 and found)
    assert sum(error < 1.2 * TOLERANCE for error in errors) > 0.8 * len(errors)
    link.lose(100, 100)
    link.time_out()
    link.lose(0, 0)
    link.settle()
    assert max(link.errors(start)) < 1


@pytest.mark.parametrize('back', [0, 100], ids=['two-way', 'one-way'])
def test_either_end_is_killed_and_restarted(link, back):
    link.lose(0, back)
    link.sampler.process.kill()
    link.time_out()
    link.start_sampler()
    link.settle()
    link.estimator.process.kill()
    link.estimator.process.wait(10)
    link.start_estimator()
    link.settle()
    assert 'dropped' not in link.estimator.output
