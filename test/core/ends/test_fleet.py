import contextlib
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import Layout, PacketError, Sender, Settings
from apjsc_ros.core.ends import fleet as limits
from apjsc_ros.core.ends.fleet import Fleet
from apjsc_ros.core.ends.names import Naming
from apjsc_ros.core.flows.track import current
from apjsc_ros.core.signal.layout import message_layout
from support.rig import ns


def hello(name, value=0.0, channels=1, sender=None):
    """Return a stream's first packet."""
    sender = sender or Sender(mtu=65_000)
    stream = sender.add_stream(name, [f'c{i}' for i in range(channels)], Settings(tolerance=1))
    stream.update(0, [value] * channels)
    return sender.poll(0)[0]


@pytest.fixture
def fleet():
    return Fleet(None, lambda description: None)


def value(fleet, topic, now_ns=0):
    return current(fleet.topics[topic]).estimate(now_ns, None).values[0]


def test_each_robot_stays_in_its_namespace(fleet):
    fleet.receive('key a', '/a', hello('/odom', 1.0), 0)
    fleet.receive('key b', '/b', hello('/b/odom', 2.0), 0)
    fleet.receive('key b', '/b', hello('/a/odom', 3.0), 0)
    assert {topic: value(fleet, topic) for topic in fleet.topics} == {
        '/a/odom/estimate': 1.0,
        '/b/odom/estimate': 2.0,
        '/b/a/odom/estimate': 3.0,
    }


@given(st.text('/ab_1.~{}\n *', max_size=8))
def test_any_name_is_refused_or_ends_in_estimate_inside_the_namespace(name):
    with contextlib.suppress(PacketError):
        assert re.fullmatch(r'/robot(/[a-z_][a-z_0-9]*)+/estimate', Naming().topic('/robot', name))


@pytest.mark.parametrize('name', ['', '/', 'odom', '/../cmd_vel', '/a\n', '~/x', '/{node}', '/a/'])
def test_bad_name_leaves_no_trace(fleet, name):
    with pytest.raises(PacketError):
        fleet.receive('source', '', hello(name), 0)
    assert not fleet.topics
    assert not fleet.robots


def test_robot_that_comes_back_from_another_address_takes_over(fleet):
    fleet.receive('old port', '', hello('/odom', 1.0), 0)
    fleet.receive('new port', '', hello('/odom', 2.0), 0)
    fleet.receive('old port', '', hello('/other'), 0)
    assert value(fleet, '/odom/estimate') == 2.0


def test_robot_that_leaves_is_forgotten(fleet):
    fleet.receive('one', '', hello('/one'), 0)
    fleet.receive('two', '', hello('/two'), ns(40))
    fleet.sweep(ns(70))
    assert (list(fleet.robots), list(fleet.topics)) == (['two'], ['/two/estimate'])


def test_garbage_from_many_sources_takes_no_robot_s_place(fleet):
    for source in range(5000):
        with contextlib.suppress(PacketError):
            fleet.receive(source, '', b'\x01\x00\x00abc' if source % 2 else b'junk', 0)
    assert not fleet.robots
    assert len(fleet._unidentified) == limits.MAX_UNIDENTIFIED
    fleet.receive('robot', '', hello('/odom'), 0)
    assert list(fleet.topics) == ['/odom/estimate']


@pytest.mark.parametrize(('limit', 'allowed'), [('robots', 3), ('streams', 3), ('channels', 30)])
def test_limits_hold_and_spare_those_already_there(fleet, monkeypatch, limit, allowed):
    monkeypatch.setitem(limits.LIMITS, limit, allowed)
    for index in range(3):
        fleet.receive(index, f'/r{index}', hello('/odom', channels=10), 0)
    with pytest.raises(PacketError, match=f'at most {allowed}'):
        fleet.receive(3, '/r3', hello('/odom', channels=10), 0)
    assert len(fleet.topics) == len(fleet.robots) == 3


def test_one_robot_has_at_most_64_streams_and_3_starts_of_each(fleet):
    for index in range(64):
        fleet.receive('robot', '', hello(f'/s{index}'), 0)
    with pytest.raises(PacketError, match='at most 64 streams'):
        fleet.receive('robot', '', hello('/more'), 0)
    for start in range(10):
        fleet.receive('robot', '', hello('/s0', float(start)), start)
    assert len(fleet.topics['/s0/estimate']) == 3
    assert value(fleet, '/s0/estimate', 10) == 9.0


def test_streams_in_one_packet_count_against_the_limit(fleet, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, 'streams', 3)
    sender = Sender()
    for index in range(5):
        sender.add_stream(f'/s{index}', ['x'], Settings(tolerance=1)).update(0, [0.0])
    with pytest.raises(PacketError):
        fleet.receive('robot', '', sender.poll(0)[0], 0)
    assert len(fleet.topics) == 3


def test_arrays_with_no_channels_in_them_count_against_the_limit(fleet, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, 'channels', 1000)
    sender, layout = Sender(), Layout((), lengths=(('poses', 1001),))
    sender.add_stream('/poses', layout, Settings(tolerance=1)).update(0, [])
    with pytest.raises(PacketError, match='at most 1000 channels'):
        fleet.receive('robot', '', sender.poll(0)[0], 0)


def test_an_image_that_takes_longer_than_a_stream_is_remembered_is_sent_once(fleet):
    sender, image = Sender(max_bytes_per_second=2000, seed=0), random.Random(0).randbytes(100_000)
    stream = sender.add_stream('/image', message_layout('a/msg/B'), Settings(delivery='latest'))
    stream.introduce(True, 0)
    for now_ns in range(0, ns(120), ns(0.02)):
        if now_ns == ns(1):
            stream.update(now_ns, (), (image,))
        for packet in sender.poll(now_ns):
            if feedback := fleet.receive('robot', '', packet, now_ns):
                sender.acknowledge(feedback, now_ns)
        fleet.sweep(now_ns)
    assert current(fleet.topics['/image/estimate']).payload == image


def test_a_stream_that_leaves_gives_its_place_back(fleet, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, 'channels', 10)
    for minute in range(0, 10, 2):
        fleet.sweep(ns(60 * minute))
        fleet.receive(minute, f'/r{minute}', hello('/odom', channels=10), ns(60 * minute))
        assert list(fleet.topics) == [f'/r{minute}/odom/estimate']


def test_a_layout_that_grows_counts_against_the_limit(fleet, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, 'channels', 12)
    sender = Sender()
    stream = sender.add_stream('/a', ['x'], Settings(tolerance=1))
    for step, count in enumerate((1, 10)):
        stream.configure(layout=Layout(tuple(f'c{i}' for i in range(count))))
        stream.update(step, [0.0] * count)
        fleet.receive('one', '', sender.poll(step)[0], step)
    with pytest.raises(PacketError, match='at most 12 channels'):
        fleet.receive('two', '', hello('/b', channels=3), 1)


def test_a_topic_belongs_to_the_first_robot_that_still_claims_it(fleet):
    fleet.receive('root', '', hello('/a/odom'), 0)
    fleet.receive('key a', '/a', hello('/odom'), ns(40))
    assert fleet.namespace_of('/a/odom/estimate') == ''
    fleet.sweep(ns(70))
    assert fleet.namespace_of('/a/odom/estimate') == '/a'
