"""Robots, streams and frames keep coming and going, and nothing piles up at either end."""

import gc
import random
import sys
import weakref

from sensor_msgs.msg import JointState

from apjsc_ros import Settings
from apjsc_ros.core.ends.fleet import Fleet
from apjsc_ros.core.link import bottleneck, recovery
from apjsc_ros.core.policies.bounded import curve
from apjsc_ros.messages import reader
from support.rig import Rig, ns
from support.visitors import Visitor

RATE, STAY = 5, 10  # steps a second, and seconds for which a visitor is there


class Soak:
    """One robot stays, and others replace each other. All change their streams every 2 s."""

    def __init__(self):
        self.fleet = Fleet(None, lambda description: None)
        self.resident, self.second, self._chance = Visitor(0), 0, random.Random(0)

    def run(self, seconds):
        """Return the blocks of memory in use afterwards."""
        for _ in range(seconds):
            if self.second % STAY == 0:
                self.visitor = Visitor(1 + self.second // STAY)
            for robot in (self.resident, self.visitor):
                if self.second % 2 == 0:
                    robot.turn(self.second)
                for step in range(RATE):
                    self._exchange(robot, ns(self.second + step / RATE))
            self.second += 1
            self.fleet.sweep(ns(self.second))
        curve._prepare.cache_clear()  # it is bounded, but takes many minutes to fill
        gc.collect()
        return sys.getallocatedblocks()

    def _exchange(self, robot, now_ns):
        for packet in robot.packets(now_ns):
            if self._chance.random() > 0.25:
                feedback = self.fleet.receive(robot.number, f'/r{robot.number}', packet, now_ns)
                if feedback and self._chance.random() > 0.25:
                    robot.sender.acknowledge(feedback, now_ns)


def test_memory_stays_flat(monkeypatch):
    monkeypatch.setattr(recovery, 'KEPT', 64)  # packets, so that the history is soon full
    monkeypatch.setattr(bottleneck, 'HISTORY', 64)
    soak = Soak()
    full, later = soak.run(80), soak.run(60)
    assert len(soak.fleet.robots) > 5
    assert f'/r0/pose_{soak.second - 2}/estimate' in soak.fleet.topics
    assert later - full < 3 * 60, (full, later)  # less than one for each stream that came


def test_joints_that_are_not_selected_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(reader, 'MAX_ITEMS', 10)
    joints = reader.TopicReader('', Settings(fields='position[elbow]', tolerance=1))

    def blocks_after(numbers):
        for number in numbers:
            assert not joints.read(JointState(name=[f'tool_{number}'], position=[0.0]))
            assert joints.read(JointState(name=['elbow'], position=[1.0]))
        gc.collect()
        return sys.getallocatedblocks()

    full = blocks_after(range(200))
    assert blocks_after(range(200, 1200)) - full < 1000


def test_a_stream_that_was_removed_is_not_kept_by_those_that_shared_its_packets():
    rig = Rig(rate=10)
    others = [rig.sender.add_stream(f'/{name}', ['x'], rig.settings) for name in 'ab']
    for step in range(5):
        for each in others:
            each.update(rig.time_ns, [step])
        rig.run(0.1)
    gone = weakref.ref(others[0])
    rig.sender.remove_stream(others.pop(0))
    gc.collect()
    assert gone() is None
