"""The items of a shared topic, each a stream of its own."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError, Layout, Receiver, Sender, Settings
from apjsc_ros.core.settings import POLICIES
from apjsc_ros.core.signal.layout import MAX_ITEMS
from apjsc_ros.core.wire.keep_alive import read_keep_alive, write_keep_alive
from support.rig import Rig, ns


class Frames(Rig):
    """``frames`` gives each item's value by time, or None while it is absent."""

    def __init__(self, frames, **more):
        super().__init__(**{'rate': 10, 'policy': 'bounded', **more})
        self.frames, self.streams = frames, {}

    def offer(self, now_ns):
        for name, frame in self.frames.items():
            if (value := frame(self.seconds)) is not None:
                if name not in self.streams:
                    self.streams[name] = self.sender.add_stream(
                        '/tf', ['x'], self.settings, item=name
                    )
                self.streams[name].update(now_ns, [value])

    def value(self, name):
        estimate = self.estimate(f'/tf[{name}]')
        return estimate and estimate.values[0]

    def bytes_a_second(self, since):
        return sum(len(data) for time, data in self.sent if time > since) / (self.seconds - since)


def still(count):
    return {f'frame_{index}': lambda t, x=float(index): x for index in range(count)}


@pytest.mark.parametrize('policy', ['bounded', 'apjsc'])
def test_200_items_that_stand_still_cost_next_to_nothing(policy):
    rig = Frames(still(200), policy=policy).run(10)
    assert rig.bytes_a_second(3) < 15
    assert [rig.value(name) for name in rig.frames] == list(range(200))


def test_they_stay_alive_over_a_lossy_link_and_come_back_to_a_new_base():
    rig = Frames(still(20)).over('half').run(10)
    assert all(rig.run(1).value('frame_7') == 7 for _ in range(60))
    rig.restart_receiver()
    rig.run(5)
    assert [rig.value(name) for name in rig.frames] == list(range(20))


def test_one_that_moves_and_stops_comes_to_rest_again_within_the_tolerance():
    def arm(t):
        return math.sin(min(max(t, 5), 10)) + 0.002 * math.sin(99 * t)

    rig = Frames({'arm': arm, **still(3)})
    for _ in range(250):
        assert rig.run(0.1).value('arm') == pytest.approx(arm(rig.seconds), abs=0.02)
    assert rig.streams['arm'].forecast.grid.moving == ()
    assert rig.bytes_a_second(18) < 30


def test_each_has_its_own_timeout_and_may_come_back_after_it_was_forgotten():
    rig = Frames({'stays': math.sin, 'leaves': lambda t: None if 5 < t < 12 else t // 6})
    assert rig.run(7).value('leaves') == 0
    assert rig.run(3).value('leaves') is None
    rig.sender.remove_stream(rig.streams.pop('leaves'))
    assert rig.run(3).value('leaves') == 2
    assert rig.value('stays') == pytest.approx(math.sin(13), abs=0.02)


@pytest.mark.parametrize('seed', range(2))
def test_many_items_share_packets_within_a_budget_on_a_radio(seed):
    frames = {f'link_{n}': lambda t, n=n: math.sin(0.5 * t + n) for n in range(12)}
    rig = Frames(frames | still(20), rate=20, sender={'max_bytes_per_second': 2000})
    rig.over('radio', seed).run(25)
    errors = [rig.run(0.05).value(n) - f(rig.seconds) for _ in range(50) for n, f in frames.items()]
    assert sum(abs(error) <= 0.02 for error in errors) > 0.98 * len(errors)
    assert rig.count(25) / 30 < 9


@pytest.mark.parametrize('policy', POLICIES)
@pytest.mark.parametrize('held', [('odom', 'map'), (1, 2)])
def test_a_new_frame_leaves_no_old_history(policy, held):
    sender, receiver = Sender(), Receiver()
    settings = Settings(tolerance=0.01, policy=policy)
    stream = sender.add_stream('/pose', Layout(('x',), held=('frame',)), settings)
    for step in range(400):
        now_ns, later = ns(step / 100), step >= 205
        stream.update(now_ns, [100.0 if later else 3 * step / 100], (held[later],))
        for packet in sender.poll(now_ns):
            receiver.receive(packet, now_ns)
        if later:
            assert receiver.estimate('/pose', now_ns + ns(0.009)).values == [100]


def test_the_limit_is_named():
    sender, settings = Sender(), Settings(tolerance=1, policy='deadband')
    for index in range(MAX_ITEMS):
        sender.add_stream('/tf', ['x'], settings, item=str(index))
    with pytest.raises(InputError, match=f'at most {MAX_ITEMS} items'):
        sender.add_stream('/tf', ['x'], settings, item='one more')


@given(st.sets(st.integers(0, 0xFFFF) | st.integers(100, 130), min_size=1))
def test_a_keep_alive_lists_its_tags(tags):
    assert read_keep_alive(write_keep_alive(tags)) == sorted(tags)


@pytest.mark.parametrize('policy', ['bounded', 'apjsc'])
@pytest.mark.parametrize('preset', ['wifi', 'radio'])
@pytest.mark.parametrize('places', [[0, 1, 1, 3, 2, 2.5, 0, 0], [2] * 16])
def test_a_slow_frame_beside_a_fast_one_is_always_there_as_it_was_given(policy, preset, places):
    def corrected(t):
        return None if round(t * 10 - 1) % 50 else places[int(t / 5)]

    rig = Frames({'base': lambda t: t / 2, 'odom': corrected}, policy=policy).over(preset)
    rig.run(1)
    while rig.run(0.1).seconds < 5 * len(places) - 0.1:
        given = places[max(0, int((rig.seconds - 1) / 5))], places[int(rig.seconds / 5)]
        assert min(abs(rig.value('odom') - each) for each in given) < 0.02


def test_an_item_that_comes_once_times_out():
    rig = Frames({'base': lambda t: t, 'once': lambda t: 1.0 if t < 0.15 else None})
    assert rig.run(11).value('once') == 1
    assert rig.run(2.5).value('once') is None
