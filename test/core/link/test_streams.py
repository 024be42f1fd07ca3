"""Several streams on one link: packing, the MTU and the byte budget."""

import math
import random
from dataclasses import replace

import pytest

from apjsc_ros import InputError, Layout, Receiver, Sender, Settings
from apjsc_ros.core.wire.packets import read_frame, read_records
from support.rig import Rig, lossy, ns

UDP = 28


class Busy(Rig):
    """Adds noisy streams, each of which would send at nearly every sample."""

    def __init__(self, priorities, channels=3, **sender):
        super().__init__(sender=sender)
        self.noise, self._random = 1.0, random.Random(0)
        names = [f'c{index}' for index in range(channels)]
        self.extra = [
            self.sender.add_stream(
                f'/noise_{index}', names, Settings(tolerance=0.1, policy='deadband', priority=each)
            )
            for index, each in enumerate(priorities)
        ]

    def offer(self, now_ns):
        super().offer(now_ns)
        for stream in self.extra:
            stream.update(
                now_ns, [self._random.gauss(0, self.noise) for _ in stream.layout.channels]
            )

    def busiest_second(self):
        traffic = sorted((time, len(data) + UDP) for time, data in self.sent + self.answers)
        return max(
            sum(size for time, size in traffic if start <= time < start + 0.999)
            for start, _ in traffic
        )


def test_what_is_due_together_shares_a_packet():
    rig = Busy([1, 1, 1]).run(1)
    assert len(rig.sent) == 100
    assert len(read_records(read_frame(rig.sent[0][1]))) == 4
    assert sorted(rig.receiver.streams) == ['/noise_0', '/noise_1', '/noise_2', '/signal']


@pytest.mark.parametrize(('streams', 'channels'), [(40, 10), (1, 1024)])
def test_no_datagram_exceeds_the_mtu(streams, channels):
    rig = Busy([1] * streams, channels, mtu=400).run(0.1)
    assert 350 < max(len(packet) for _, packet in rig.sent) + UDP <= 400
    for stream in rig.extra:
        assert rig.estimate(stream.name).values == stream.forecast.at(rig.time_ns)


def test_fragments_are_never_mixed_up_under_loss():
    rig = Busy([1], 200, mtu=200)
    rig.forward = lossy(0.1)
    made, seen = [], 0
    for _ in range(200):
        made.append(rig.run(0.01).extra[0].forecast.at(rig.time_ns))
        if estimate := rig.estimate('/noise_0'):
            seen += 1
            assert estimate.values in made
    assert seen > 100


@pytest.mark.parametrize('cap', [200, 1000, 3000])
def test_budget_is_a_hard_cap_and_starves_no_stream(cap):
    rig = Busy([1, 1, 10], max_bytes_per_second=cap).run(15)
    for _ in range(10):
        assert all(rig.run(1).estimate(name) for name in ['/signal', '/noise_0', '/noise_2'])
    assert 0.5 * cap < rig.busiest_second() <= cap


def test_priorities_that_change_while_running_count_from_the_new_lowest():
    rig = Busy([0.5, 1.5], max_bytes_per_second=3000)
    rig.extra[0].configure(settings=replace(rig.extra[0].settings, priority=3))
    rig.sender.remove_stream(rig.extra.pop(0))
    rig.stream.configure(settings=replace(rig.settings, priority=1.5))
    assert rig.run(20).extra[0].conditions.widening == rig.sender._shared.widening._steps > 0


def test_tolerances_widen_by_priority_at_both_ends_and_narrow_again():
    rig = Busy([1, 1.5], max_bytes_per_second=3000).run(20)
    low, high = (stream.conditions.tolerance.limits[0] for stream in rig.extra)
    assert low > high > 0.1
    while rig.sender.next_poll_ns < rig.time_ns + ns(0.02) and rig.seconds < 25:
        rig.run(0.01)
    for stream in rig.extra:
        assert rig.estimate(stream.name).tolerances == pytest.approx(
            stream.conditions.tolerance.limits
        )
    rig.noise = 0
    rig.run(10)
    assert [rig.estimate(stream.name).tolerances[0] for stream in rig.extra] == [0.1, 0.1]


def test_budget_with_room_changes_nothing():
    capped, free = Rig(sender={'max_bytes_per_second': 5000}).run(20), Rig().run(20)
    assert capped.sent == free.sent


def test_widened_tolerance_is_kept():
    rig = Rig(lambda t: [math.sin(20 * t)], 500, {'max_bytes_per_second': 1500}, tolerance=1e-4)
    rig.run(15)
    kept = [rig.run(0.002).errors[-1][1] <= rig.estimate().tolerances[0] for _ in range(2500)]
    assert rig.estimate().tolerances[0] > 1e-3
    assert sum(kept) > 0.97 * len(kept)


def test_constant_channels_cost_nothing_until_they_move():
    plain = Rig().run(30)
    padded = Rig(lambda t: [math.sin(0.8 * t), *[0.25] * 35, 0.0 if t < 20 else 1.0]).run(30)

    def sizes(rig):
        return [len(packet) for time, packet in rig.sent if 1 < time < 20]

    assert sizes(padded) == sizes(plain)
    assert padded.worst(0) <= 1


def test_held_values_go_at_once_and_are_never_extrapolated():
    sender, receiver = Sender(), Receiver()
    layout = Layout(('x',), held=('mode', 'count', 'flags'))
    stream = sender.add_stream('/state', layout, Settings(tolerance=1))
    for step in range(300):
        held = ('dock' if step < 200 else 'ünder way', 2**62 + step // 100, (True, False))
        stream.update(ns(step / 100), [0.0], held)
        for packet in sender.poll(ns(step / 100)):
            receiver.receive(packet, ns(step / 100))
        assert receiver.estimate('/state', ns(step / 100)).held == held


def test_changed_tolerance_applies_from_the_next_sample():
    rig = Rig(tolerance=0.5).run(3)
    rig.stream.configure(settings=Settings(tolerance=0.001, policy='event'))
    assert rig.run(0.01).estimate().tolerances == (0.001,)
    assert rig.run(3).worst(3.005) * 0.5 <= 0.001


@pytest.mark.parametrize(
    ('act', 'words'),
    [
        (lambda sender, stream: stream.update(0, [1.0, 2.0]), '2 values for 1 channels'),
        (lambda sender, stream: stream.update(0.5, [1.0]), 'whole number of nanoseconds'),
        (lambda sender, stream: sender.add_stream('/a', 'x', stream.settings), 'already'),
        (lambda sender, stream: Sender(max_bytes_per_second=50), 'at least 125'),
        (lambda sender, stream: Layout(tuple(map(str, range(1025)))), 'limit of 1024'),
    ],
)
def test_misuse_is_named(act, words):
    sender = Sender()
    with pytest.raises(InputError, match=words):
        act(sender, sender.add_stream('/a', ['x'], Settings(tolerance=1)))
