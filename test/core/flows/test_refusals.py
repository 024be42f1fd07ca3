"""What the base refuses is known at the robot, and is not sent for ever."""

import contextlib
import random

import pytest

from apjsc_ros import Receiver, Settings
from apjsc_ros.core.errors import InputError, PacketError, Refusal
from apjsc_ros.core.signal.layout import Layout, message_layout
from apjsc_ros.core.wire.pieces import MAX_MESSAGE
from support.rig import NAME, Rig, broken, delayed, ns, perfect


class Picky(Rig):
    """Its base refuses every layout for ``refusal``, and each message that starts with a ``!``."""

    refusal = None

    def restart_receiver(self):
        self.delivered = []
        self.receiver = Receiver(admit=self._admit, deliver=self._on_message)

    def _admit(self, description):
        if self.refusal:
            raise PacketError('no', 'refused', self.refusal)

    def _on_message(self, track):
        self.track = track
        if track.payload.startswith(b'!'):
            raise PacketError('unreadable')
        if not track.is_empty:
            self.delivered.append(track.payload)

    def _receive(self, packet, time_ns):
        try:
            super()._receive(packet, time_ns)
        except PacketError as error:
            self._send(self.back, time_ns, self._acknowledge, error.feedback)

    def add_map(self):
        layout, settings = message_layout('a/msg/Map'), Settings(delivery='latest')
        self.map = self.sender.add_stream('/map', layout, settings)
        self.map.introduce(True, self.time_ns)
        return self

    def offer_map(self, data):
        self.map.update(self.time_ns, (), (data,))
        return self


def busy(seconds):
    return [random.Random(seconds).random()]


@pytest.mark.parametrize('delivery', ['estimate', 'latest', 'every'])
def test_a_refused_stream_goes_quiet_until_a_base_takes_it(delivery):
    rig = Picky(busy, rate=20, delivery=delivery).over('radio')
    rig.refusal = Refusal.UNKNOWN_TYPE
    rig.run(100)
    assert rig.stream.refused is Refusal.UNKNOWN_TYPE
    assert sum(len(packet) for seconds, packet in rig.sent if seconds > 10) < 90 * 25

    rig.refusal = None
    rig.restart_receiver()
    assert rig.run(10).stream.refused is None and rig.estimate()


def test_a_limit_is_tried_again():
    rig = Picky(rate=10)
    rig.refusal = Refusal.OVER_LIMIT
    assert rig.run(5).stream.refused is Refusal.OVER_LIMIT
    rig.refusal = None
    assert rig.run(60).estimate()


@pytest.mark.parametrize('size', [10, 20_000])
@pytest.mark.parametrize('seed', range(3))
def test_delivered_means_that_the_base_passed_it_on(size, seed):
    rig, data = Picky(rate=20).over('radio', seed).add_map(), random.Random(0).randbytes(size)
    rig.run(2).offer_map(b'!' + data)
    for _ in range(200):
        assert not rig.run(0.05).map.is_delivered
    assert rig.map.refused is Refusal.UNREADABLE

    rig.offer_map(b'.' + data)
    for _ in range(200):
        assert rig.delivered or not rig.map.is_delivered
        rig.run(0.05)
    assert rig.map.is_delivered and rig.delivered == [b'.' + data]


def test_an_answer_to_another_packet_does_not_say_that_it_was_passed_on():
    rig = Picky(busy, rate=20).add_map().run(2)
    rig.back = broken
    rig.offer_map(b'!').run(0.05).back = perfect
    for _ in range(40):
        assert not rig.run(0.05).map.is_delivered
    assert rig.map.refused is Refusal.UNREADABLE


def test_both_ends_know_of_a_message_that_is_too_large():
    rig = Picky(rate=10).add_map().offer_map(b'small').run(1)
    with contextlib.suppress(InputError):
        rig.offer_map(bytes(MAX_MESSAGE + 1))
    rig.run(3)
    assert 'over the limit' in rig.map.refusal and not rig.map.is_delivered
    assert rig.track.description.latest.oversize

    rig.offer_map(b'small again').run(2)
    assert rig.map.is_delivered and not rig.track.description.latest.oversize


def test_a_message_that_follows_one_that_is_too_large_is_not_dropped_for_the_notice():
    rig = Picky(rate=10).add_map().run(1)
    rig.map.is_bulk = True
    with contextlib.suppress(InputError):
        rig.offer_map(bytes(MAX_MESSAGE + 1))
    assert rig.offer_map(b'small').run(3).delivered == [b'small']


@pytest.mark.parametrize('delivery', ['estimate', 'latest', 'every'])
def test_a_stream_can_be_refused_after_it_was_admitted(delivery):
    rig = Picky(busy, rate=20, delivery=delivery).over('radio').run(3)
    (track,) = rig.receiver.tracks[NAME]
    track.refuse(PacketError('it cannot be published', 'refused'))
    assert rig.run(100).stream.refused is Refusal.OTHER
    assert sum(len(packet) for seconds, packet in rig.sent if seconds > 13) < 90 * 25
    assert rig.base_clock(rig.time_ns) - track.heard_ns < ns(10)  # so the base still says why


def test_an_estimate_whose_held_values_change_faster_than_answers_come_goes_quiet_too():
    rig = Picky(rate=50).over('lte')
    rig.refusal = Refusal.NOT_LISTED
    stream = rig.sender.add_stream('/counted', Layout(('x',), held=('count',)), rig.settings)
    rig.offer = lambda now_ns: stream.update(now_ns, [0.0], (now_ns,))
    assert rig.run(10).count(2) < 16 and stream.refused is Refusal.NOT_LISTED


def test_a_message_that_came_too_late_is_sent_again_while_the_robot_repeats_it():
    rig = Picky(lambda seconds: [seconds > 2.05], rate=10, delivery='latest').run(2)
    rig.forward = delayed(4)
    rig.run(5).forward = perfect
    assert rig.run(10).stream.is_delivered and rig.estimate().values == [1]


def test_a_refusal_that_an_earlier_base_gave_does_not_hold_messages_back_for_long():
    rig = Picky(busy, rate=10, delivery='latest')
    rig.refusal, rig.back = Refusal.NOT_LISTED, delayed(1)
    rig.run(0.5).restart_receiver()
    rig.refusal, rig.back = None, perfect
    assert rig.run(1).stream.refused is Refusal.NOT_LISTED
    assert rig.run(2).stream.refused is None and rig.worst(3.2) == 0
