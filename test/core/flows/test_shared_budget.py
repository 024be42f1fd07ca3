"""Many items on a radio, within one byte budget."""

import math
import random

from apjsc_ros import Layout
from apjsc_ros.core.wire.packets import read_frame, read_records
from support.rig import Rig, broken

AXES = ('x', 'y', 'z')


class Crowd(Rig):
    """``place`` gives an item's value by its number and the time."""

    def __init__(self, count, place, policy='bounded'):
        super().__init__(rate=10, policy=policy, sender={'max_bytes_per_second': 2000})
        self.place, chance = place, random.Random(0)
        self.streams = [
            # Names that do not compress, so that a description is as long as that of a frame.
            self.sender.add_stream(
                '/tf',
                Layout(tuple(axis + chance.randbytes(30).hex() for axis in AXES)),
                self.settings,
                item=f'link_{index}',
            )
            for index in range(count)
        ]
        self.over('radio')

    def offer(self, now_ns):
        for index, stream in enumerate(self.streams):
            stream.update(now_ns, [self.place(index, self.seconds)] * len(AXES))

    @property
    def widest(self):
        return max(stream.conditions.tolerance.limits[0] for stream in self.streams)

    @property
    def shown(self):
        return sum(self.estimate(stream.id) is not None for stream in self.streams)

    def descriptions(self, since):
        frames = (read_frame(data) for time, data in self.sent if time > since)
        return sum(bool(record.description) for each in frames for record in read_records(each))


def test_a_queue_of_descriptions_widens_no_tolerance_and_holds_up_no_forecast():
    rig = Crowd(40, lambda index, t: math.sin(t / 2) if index == 0 else index)
    assert {rig.run(0.5).widest for _ in range(30)} == {0.02}
    assert rig.shown == 40
    rig.streams += [
        rig.sender.add_stream('/tf', stream.layout, rig.settings, item=f'new_{index}')
        for index, stream in enumerate(rig.streams)
    ]
    errors = [
        rig.run(0.1).estimate('/tf[link_0]').values[0] - math.sin(rig.seconds / 2)
        for _ in range(80)
    ]
    assert sum(abs(error) <= 0.02 for error in errors) > 0.9 * len(errors)


def test_items_that_pause_or_only_tremble_are_not_described_again():
    def place(index, t):
        return (t // 5 if index < 5 else 0) + 0.002 * math.sin(99 * t)

    rig = Crowd(10, place).run(30)
    assert rig.shown == 10
    assert rig.descriptions(since=12) == 0
    assert [bool(stream.forecast.grid.moving) for stream in rig.streams] == [True] * 5 + [False] * 5


def test_a_lasting_overload_widens_the_tolerances_until_it_ends():
    chance = random.Random(0)
    rig = Crowd(16, lambda index, t: chance.gauss(0, 0.1) if t < 30 else 0, 'deadband').run(30)
    assert rig.widest > 0.05
    assert rig.shown == 16
    assert rig.run(10).widest == 0.02


def test_a_few_lost_answers_on_a_slow_link_have_nothing_described_again():
    rig = Crowd(8, lambda index, t: math.sin(3 * t + index)).run(20)
    rig.back = broken
    assert rig.run(3.5).descriptions(since=20) == 0 < rig.run(15).descriptions(since=20)
