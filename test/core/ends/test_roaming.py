"""Samplers with no key whose addresses change, and others that are easily taken for them."""

import json
import random
from collections import deque
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros import Sender, Settings
from apjsc_ros.core.ends.fleet import Fleet
from apjsc_ros.core.flows.track import current
from apjsc_ros.core.signal.layout import message_layout
from apjsc_ros.core.wire.packets import CONNECTIONS
from support.rig import ns

STEP, DELAY = 0.05, 2  # seconds, and steps each way
MAP = random.Random(0).randbytes(30_000)
BYTES = message_layout('std_msgs/msg/UInt8MultiArray')


class Robot:
    """All with one ``seed`` have the same connection, sequence numbers and tags."""

    def __init__(self, name, level=0.0, seed=0, moving=True, **limits):
        self.name, self.level, self.address, self.bytes = name, level, name, 0
        self.sender = Sender(seed=seed, **limits)
        self.sender.link.session ^= int(level) * CONNECTIONS
        add, latest = self.sender.add_stream, Settings(delivery='latest')
        self.pose = moving and add(f'/{name}/pose', ['x'], Settings(tolerance=0.01))
        self.map = add(f'/{name}/map', BYTES, latest)
        self.goal = add(f'/{name}/goal', BYTES, latest)
        self.map.latched = self.goal.latched = True  # so that they can be sent again at any time
        self.noise = random.Random(level)

    def poll(self, now_ns):
        if self.pose:
            self.pose.update(now_ns, [self.level * (1 + self.noise.random() / 100)])
        packets = self.sender.poll(now_ns)
        self.bytes += sum(map(len, packets))
        return packets


class Network:
    def __init__(self, *robots):
        self.robots, self.published = list(robots), []
        self.restart_base()
        self.steps, self.loss, self.answers = 0, 0.0, True
        self._flying, self._chance = deque(), random.Random(0)

    def restart_base(self):
        def deliver(topic, track):
            self.published += [(topic, track.payload)] * bool(track.payload)

        self.fleet = Fleet(None, lambda _: None, deliver=deliver)

    @property
    def now_ns(self):
        return ns(self.steps * STEP)

    def publish(self, stream, payload):
        stream.update(self.now_ns, [], (payload,))

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.steps += 1
            for robot in self.robots:
                for packet in robot.poll(self.now_ns):
                    self._send(self._receive, robot, robot.address, packet)
            while self._flying and self._flying[0][0] <= self.steps:
                _, handler, *arguments = self._flying.popleft()
                handler(*arguments)
            self.fleet.sweep(self.now_ns)
            self._check()

    def pose(self, robot):
        tracks = self.fleet.topics.get(f'/{robot.name}/pose/estimate')
        return tracks and current(tracks).estimate(self.now_ns, None)

    def _send(self, handler, *arguments):
        if self._chance.random() >= self.loss:
            self._flying.append((self.steps + DELAY, handler, *arguments))

    def _receive(self, robot, address, packet):
        if (feedback := self.fleet.receive(address, '', packet, self.now_ns)) and self.answers:
            self._send(self._acknowledge, robot, address, feedback)

    def _acknowledge(self, robot, address, feedback):
        if address == robot.address:
            robot.sender.acknowledge(feedback, self.now_ns)

    def _check(self):
        """No forecast is ever read against another robot's description."""
        for robot in self.robots:
            for track in self.fleet.topics.get(f'/{robot.name}/pose/estimate', ()):
                assert track.description.session == robot.sender.link.session
            if estimate := self.pose(robot):
                assert estimate.values[0] == pytest.approx(robot.level, rel=0.2)


def settled(*robots):
    network = Network(*robots)
    for robot in robots:
        network.publish(robot.map, MAP)
        network.publish(robot.goal, robot.name.encode())
    network.run(5)
    assert len(network.published) == 2 * len(robots)
    return network


@pytest.mark.parametrize('moving', [True, False], ids=['forecasts', 'only messages'])
@pytest.mark.parametrize('outage', [0, 8])
@pytest.mark.parametrize('mtu', [1280, 80])
def test_robot_that_moves_is_the_same_and_sends_nothing_again(moving, outage, mtu):
    network = settled(robot := Robot('a', 1, moving=moving, mtu=mtu))
    tracks, robot.bytes = dict(network.fleet.topics), 0
    for address in ('second', 'third', 'a'):
        network.loss = 1
        network.run(outage)
        robot.address, network.loss = address, 0
        network.run(4 + outage)
        assert not moving or network.pose(robot).age_ns < ns(0.5)
    assert robot.bytes < len(MAP)
    network.publish(robot.goal, b'next')
    network.run(1)
    assert network.published[2:] == [('/a/goal/estimate', b'next')]
    assert (network.fleet.topics, len(network.fleet.robots)) == (tracks, 1)


@pytest.mark.parametrize('moving', [True, False], ids=['forecasts', 'only messages'])
def test_map_that_is_on_its_way_goes_on_from_where_it_was(moving):
    network = Network(robot := Robot('a', 1, moving=moving, max_bytes_per_second=6000))
    network.publish(robot.goal, b'goal')
    network.publish(robot.map, MAP)
    network.run(4)
    assert len(MAP) / 3 < robot.bytes < len(MAP)
    robot.address = 'second'
    network.run(8)
    assert [payload for _, payload in network.published] == [b'goal', MAP]
    assert robot.bytes < 1.3 * len(MAP)


def test_outage_before_the_proof_costs_no_map():
    network = settled(robot := Robot('a', 1))
    robot.address, robot.bytes = 'second', 0
    network.run(0.1)
    network.loss = 1
    network.run(8)
    network.loss = 0
    network.run(6)
    assert network.pose(robot).age_ns < ns(0.5)
    assert (robot.bytes < len(MAP), len(network.published)) == (True, 2)


def test_robot_that_cannot_be_recognised_in_time_is_still_not_published_twice():
    network = settled(robot := Robot('a', 1, moving=False, mtu=80))
    robot.sender.link._sequence ^= 2048  # as after a long outage
    robot.address = 'second'
    network.run(20)
    assert (len(network.published), len(network.fleet.robots)) == (2, 1)


def test_robot_moves_on_a_link_with_no_way_back():
    network = Network(robot := Robot('a', 1))
    network.answers = False
    network.publish(robot.goal, b'goal')
    network.run(3)
    robot.address = 'second'
    network.run(3)
    assert network.pose(robot).age_ns < ns(0.5)
    assert (len(network.published), len(network.fleet.robots)) == (1, 1)


@pytest.mark.parametrize('moving', [True, False], ids=['forecasts', 'only messages'])
def test_twins_that_start_together_keep_their_maps_apart(moving):
    network = Network(Robot('a', 1, moving=moving, mtu=100), Robot('b', 2, mtu=100))
    maps = [MAP, MAP[::-1]]
    for robot, payload in zip(network.robots, maps):
        network.publish(robot.map, payload)
    network.run(6)
    assert sorted(network.published) == list(zip(['/a/map/estimate', '/b/map/estimate'], maps))
    assert max(robot.bytes for robot in network.robots) < 2 * len(MAP)


def test_twins_that_a_restarted_base_meets_are_told_apart():
    """Their packets then have no descriptions, and the same connection, numbers and tags."""
    network = settled(one := Robot('a', 1), two := Robot('b', 50))
    network.restart_base()
    network.robots = [one]
    network.run(2)
    network.robots = [two]  # just as if the first had moved
    network.run(1)
    assert network.pose(one).age_ns > ns(0.8) > network.pose(two).age_ns
    network.robots = [one, two]
    network.run(6)
    assert sorted(network.published[4:]) == sorted(network.published[:4])


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([0.05, 0.3, 1.5])), max_size=6))
@settings(max_examples=12)
def test_twins_that_move_at_random_never_swap_or_repeat(moves):
    network = settled(*(Robot(name, 1 + 50 * n) for n, name in enumerate('abc')))
    network.loss = 0.2
    for address, (index, seconds) in enumerate(moves):
        network.robots[index].address = address
        network.run(seconds)
    network.loss = 0
    network.run(2)
    assert all(network.pose(robot).age_ns < ns(0.5) for robot in network.robots)
    assert (len(network.published), len(network.fleet.robots)) == (6, 3)


def test_twin_that_is_given_an_address_that_was_left_is_another_robot():
    network = settled(one := Robot('a', 1))
    one.address = 'second'
    network.run(12)
    network.robots.append(two := Robot('b', 50))
    two.address = 'a'
    network.run(2)
    assert all(network.pose(robot).age_ns < ns(0.5) for robot in (one, two))


def test_nothing_is_kept_of_a_robot_that_has_left():
    network = settled(robot := Robot('a', 1, moving=False))
    robot.address = 'second'
    network.run(2)
    network.fleet.sweep(ns(1000))
    kept = vars(network.fleet._roaming).values()
    assert not any(each for each in kept if isinstance(each, dict))


@pytest.mark.parametrize('release', ['v1', 'v2'])
def test_released_robot_that_moves_is_known_by_its_next_description(release):
    file = Path(__file__).parents[2] / 'release' / release / 'sampler_plain.json'
    packets = [bytes.fromhex(row['datagram']) for row in json.loads(file.read_text())['datagrams']]
    delivered = []
    fleet = Fleet(None, lambda _: None, deliver=lambda topic, _: delivered.append(topic))
    for address in ('first', 'second'):
        delivered.clear()
        for packet in packets:
            fleet.receive(address, '', packet, 0)
    assert (len(fleet.robots), delivered) == (1, [])
    assert {
        len({t.description.id for t in each}) / len(each) for each in fleet.topics.values()
    } == {1}
