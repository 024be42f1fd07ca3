"""Commands from the base: once, in order, never late, and only where they are accepted."""

import random
from bisect import bisect_left

import pytest

from apjsc_ros.core.errors import InputError, Refusal
from apjsc_ros.core.wire import overhead
from apjsc_ros.core.wire.ordered import MAX_SIZE, Segment
from apjsc_ros.core.wire.packets import RECORDS, read_frame, read_records
from apjsc_ros.core.wire.records import ORDERED
from support.commanded import Commanded
from support.rig import broken, delayed, lossy, ns, perfect


def started(**options):
    rig = Commanded(rate=50, **options)
    rig.base_clock = lambda time_ns: time_ns + ns(3600)
    return rig


def segments(rig):
    frames = (read_frame(packet) for _, packet in rig.from_base)
    records = (
        record for frame in frames if frame.kind == RECORDS for record in read_records(frame)
    )
    return [Segment.read(record) for record in records if record.type == ORDERED]


def drive(rig, seconds, first=0):
    """Send a velocity every 0.1 s. Return when each was sent, by its payload."""
    sent = {}
    for number in range(first, first + round(10 * seconds)):
        sent[data := b'%d' % number] = rig.seconds
        rig.command(rig.velocity, data)
        rig.run(0.1)
    return sent


@pytest.mark.parametrize('seed', range(4))
def test_each_goal_comes_once_and_in_order_at_a_quarter_loss(seed):
    rig, goals = started().over('radio', seed), [b'a', b'a', b'b', b'b', b'b', b'c'] * 6
    rig.run(6)
    for goal in goals:
        rig.command(rig.goal, goal)
        rig.run(0.2)
    rig.run(5)
    assert rig.payloads('goal') == goals
    assert (rig.goal.lost, rig.goal.pending) == (0, 0)


def test_a_goal_from_before_the_robot_was_heard_waits_for_it():
    rig = started()
    rig.forward = broken
    rig.command(rig.goal, b'early')
    rig.run(1).forward = perfect
    assert rig.run(3).payloads('goal') == [b'early']


def test_with_no_robot_a_goal_expires():
    rig = started()
    rig.forward = broken
    rig.command(rig.goal, b'early')
    rig.run(6).forward = perfect
    assert (rig.goal.lost, rig.goal.pending) == (1, 0)
    assert rig.run(4).obeyed == []


@pytest.mark.parametrize('held', ['back', 'both'])
def test_nothing_that_the_link_held_moves_the_robot_afterwards(held):
    rig = started()
    rig.forward = rig.back = delayed(0.02)
    rig.run(3)
    rig.back = lambda seconds: [max(0.02, 5 - seconds)]
    rig.forward = rig.back if held == 'both' else rig.forward
    sent = drive(rig, 1.4)
    rig.run(3)
    assert rig.obeyed == []
    assert rig.velocity.lost == len(sent)

    later = drive(rig, 1, first=100)
    assert rig.payloads('cmd_vel') == list(later)
    assert rig.track.place.missed == len(sent)


@pytest.mark.parametrize(('up', 'down'), [(0, 0.55), (0.55, 0), (0.02, 2)])
def test_a_slow_way_is_never_taken_for_a_quick_one(up, down):
    rig = started()
    rig.forward, rig.back = delayed(up), delayed(down)
    sent = drive(rig.run(8), 2)
    assert rig.run(5).obeyed == []
    left = {segment.first for segment in segments(rig) if segment.piece}  # the rest were replaced
    assert rig.velocity.lost == len(left) > len(sent) / 2


@pytest.mark.parametrize('drift', [-400e-6, 400e-6])
def test_velocities_come_in_time_and_the_last_one_surely(drift):
    rig = started().over('radio')
    rig.base_clock = lambda time_ns: round(time_ns * (1 + drift)) - ns(50)
    sent = drive(rig.run(8), 10)
    rig.run(1)
    numbers = list(map(int, rig.payloads('cmd_vel')))
    assert numbers == sorted(set(numbers)) and numbers[-1] == 99
    assert len(numbers) > 60
    assert max(seconds - sent[data] for seconds, _, data in rig.obeyed) < 0.5


def test_slow_velocities_are_sent_once_each():
    rig = started().run(2)
    before = len(rig.from_base)
    for number in range(20):
        rig.command(rig.velocity, b'%d' % number)
        rig.run(0.2)
    assert len(rig.obeyed) == len(rig.from_base) - before == 20


def test_a_newer_velocity_replaces_one_that_waits():
    rig = started().run(2)
    rig.back = broken
    drive(rig, 0.2)
    rig.back = perfect
    drive(rig, 0.1, first=2)
    assert rig.run(1).payloads('cmd_vel') == [b'2']


@pytest.mark.parametrize('accept', [(), ('goal',)])
def test_what_the_robot_does_not_list_is_refused_at_both_ends(accept):
    rig = started(accept=accept).run(2)
    drive(rig, 1)
    rig.run(1)
    assert rig.obeyed == []
    assert rig.velocity.refused is Refusal.NOT_LISTED and rig.velocity.lost == 10
    assert 'cmd_vel' in map(str, rig.refusals)
    before = len(rig.from_base)
    drive(rig, 10)
    assert len(rig.from_base) - before <= 4


def test_recorded_datagrams_command_nothing_now_or_after_a_restart():
    rig = started().run(2)
    rig.command(rig.goal, b'go')
    recorded = [packet for _, packet in rig.run(0.1).from_base]
    for restart in (None, rig.restart_receiver, rig.restart_sender):
        if restart:
            restart()
        for packet in recorded:
            # Its next start may draw the same connection id.
            rig.play_to_robot(packet[:3] + rig.sender.link.session.to_bytes(4)[2:] + packet[5:])
        assert rig.run(0.2).payloads('goal') == [b'go']


def test_a_goal_whose_answer_was_lost_does_not_go_to_the_next_start():
    rig = started().run(2)
    rig.forward = broken
    rig.command(rig.goal, b'first')
    rig.run(0.5).restart_sender()
    rig.forward = perfect
    rig.run(0.5).command(rig.goal, b'second')
    assert rig.run(6).payloads('goal') == [b'first', b'second']


def test_a_new_base_is_obeyed():
    rig = started().over('lte').run(2)
    for number in range(5):
        rig.restart_receiver()
        rig.command(rig.goal, b'%d' % number)
        rig.run(4)
    assert rig.payloads('goal') == [b'0', b'1', b'2', b'3', b'4']


def test_a_long_command_passes_packets_of_58_bytes():
    rig, path = started(sender={'mtu': 58, 'header_bytes': 0}), random.Random(0).randbytes(3000)
    rig.forward, rig.back = lossy(0.1, 1), lossy(0.1, 2)
    rig.run(8).command(rig.goal, path)
    assert rig.run(4).payloads('goal') == [path]
    assert max(len(packet) for _, packet in rig.sent + rig.from_base) <= 58


def test_one_that_is_too_large_is_counted():
    rig = started().run(1)
    with pytest.raises(InputError, match='over the limit'):
        rig.command(rig.goal, bytes(MAX_SIZE + 1))
    assert rig.goal.lost == 1


@pytest.mark.parametrize('budget', [1000, 3000])
def test_commands_go_ahead_of_estimates_inside_the_budget(budget):
    noise = random.Random(0)
    rig = Commanded(signal=lambda _: [noise.random()], sender={'max_bytes_per_second': budget})
    rig.forward = rig.back = delayed(0.02)
    sent = drive(rig.run(5), 8)
    datagrams = sorted(rig.run(3).sent + rig.answers + rig.from_base)
    times = [seconds for seconds, _ in datagrams]
    for first, start in enumerate(times):
        second = datagrams[first : bisect_left(times, start + 1)]
        assert start < 2 or sum(len(each) + overhead.UDP for _, each in second) <= budget
    assert len(rig.obeyed) > 0.7 * len(sent)
    assert rig.count(6, 12) > 6 * budget / 300
