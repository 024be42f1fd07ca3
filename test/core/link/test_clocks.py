"""The map between the two clocks."""

import itertools
import math
import statistics

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.core.link.clock import LinkClock
from apjsc_ros.core.link.limits import Line
from apjsc_ros.core.wire.feedback import CLOCK_RANGE
from apjsc_ros.core.wire.packets import read_frame, read_records
from apjsc_ros.core.wire.records import KEEP_ALIVE
from support.rig import NAME, Rig, broken, delayed, ns, perfect


class Clocked(Rig):
    """Its errors are by how many seconds the receiver misjudges the age of its forecast."""

    def _measure(self):
        if tracks := self.receiver.tracks.get(NAME):
            estimate = tracks[-1].estimate(self.base_clock(self.time_ns), timeout_ns=ns(99))
            age_ns = self.time_ns - tracks[-1].forecast.origin_ns
            self.errors.append((self.seconds, abs(estimate.age_ns - age_ns) / 1e9))


def ramp(**more):
    return Clocked(lambda t: [t], rate=25, policy='dead_reckoning', order=1, **more)


def worst_ms(rig, since):
    return 1000 * max(error for time, error in rig.errors if time >= since)


@pytest.mark.parametrize('preset', ['wifi', 'lte', 'radio', 'half'])
def test_within_ten_seconds_the_map_is_good_to_a_fraction_of_a_millisecond(preset):
    errors = [ramp().over(preset, seed).run(10).errors[-1][1] * 1000 for seed in range(10)]
    assert statistics.mean(errors) < 0.4
    assert max(errors) < 1


@pytest.mark.parametrize('drift', [100e-6, -100e-6])
def test_it_follows_drift_under_jitter(drift):
    rig = ramp().over('lte')
    rig.base_clock = lambda time_ns: ns(1.8e9) + time_ns + round(time_ns * drift)
    rig.run(240)  # by which the drift alone is 24 ms
    assert statistics.mean(error for time, error in rig.errors if time > 60) < 0.5e-3
    assert worst_ms(rig, 20) < 1.5


@pytest.mark.parametrize(
    ('before', 'after'),
    [((0.01, 0.01), (0.08, 0.08)), ((0.08, 0.08), (0.01, 0.01)), ((0.01, 0.01), (0.09, 0.02))],
    ids=['longer', 'shorter', 'longer one way'],
)
def test_a_change_of_route_leaves_it_alone(before, after):
    rig = ramp()
    for delays, seconds in ((before, 30), (after, 130)):
        rig.forward, rig.back = (delayed(d, 0.01, seed=i) for i, d in enumerate(delays))
        rig.run(seconds)
    assert statistics.mean(error for time, error in rig.errors if time > 30) < 0.4e-3
    assert worst_ms(rig, 10) < 1.5


def test_the_estimate_neither_jumps_nor_steps_back_as_the_map_improves():
    rig = (
        Rig(lambda t: [t], rate=25, policy='uniform', order=1, tolerance=0.5).over('lte').run(0.25)
    )
    values = [rig.run(0.04).estimate().values[0] for _ in range(300)]
    steps = [later - earlier for earlier, later in itertools.pairwise(values)]
    assert 0.7 * 0.04 < min(steps) <= max(steps) < 1.3 * 0.04
    assert max(steps) > 1.1 * 0.04  # it was still being corrected


def test_what_cannot_be_known():
    lopsided, one_way = ramp(), ramp()
    lopsided.forward, lopsided.back = delayed(0.05), delayed(0.01)
    one_way.forward, one_way.back = delayed(0.05), broken
    assert worst_ms(lopsided.run(10), 5) == pytest.approx(20, abs=0.2)
    assert worst_ms(one_way.run(10), 5) == pytest.approx(50, abs=0.2)


def test_it_lasts_when_the_way_back_goes():
    rig = ramp()
    rig.forward = rig.back = delayed(0.05)
    rig.run(5).back = broken
    rig.base_clock = lambda time_ns: time_ns + round((time_ns - ns(5)) * 100e-6)
    assert worst_ms(rig.run(100), 2) < 1.5


def test_a_base_that_restarts_on_another_clock_is_mapped_afresh():
    rig = ramp().over('lte').run(20)
    rig.base_clock = lambda time_ns: time_ns - ns(77.7)
    rig.restart_receiver()
    assert worst_ms(rig.run(20), 32) < 1


def test_without_channel_awareness_no_packet_is_spent_on_it():
    jittery = ramp(channel_aware=False)
    jittery.forward, jittery.back = delayed(0.04, 0.02, seed=1), delayed(0.04, 0.02, seed=2)
    assert jittery.run(10).count(0) <= ramp().run(10).count(0) + 1


@pytest.mark.parametrize('channel_aware', [True, False])
def test_a_slow_line_is_timed_by_empty_packets_only_while_a_stream_needs_that(channel_aware):
    rig = ramp(channel_aware=channel_aware, sender={'line': Line(960)})
    rig.forward = rig.back = delayed(0.03)
    rig.run(15).running = False
    empty = [
        seconds
        for seconds, data in rig.run(15).sent
        if read_records(read_frame(data))[0].type == KEEP_ALIVE
    ]
    assert len(empty) == pytest.approx(5.5 * channel_aware, abs=0.5)
    assert rig.count(19) == 0 and rig.sender.next_poll_ns is None


@settings(max_examples=8)
@given(st.integers(-(2**62), 2**62), st.floats(0.001, 0.5), st.floats(-4e-4, 4e-4))
def test_a_steady_delay_is_found_whatever_the_offset_and_across_the_wrap(offset_ns, delay, drift):
    clock, found = LinkClock(), math.nan
    for second in range(0, 600, 5):
        arrival_ns = offset_ns + ns((second + delay) * (1 + drift))
        lag_ns = clock.lag_ns(ns(second), arrival_ns % CLOCK_RANGE)
        clock.add(ns(second), lag_ns, ns(2 * delay) - lag_ns, ns(2 * delay))
        (found,) = clock.delays_ns([(ns(second), lag_ns, ns(2 * delay))])
    assert found == pytest.approx(ns(delay), abs=ns(0.0003))


def test_syncs_go_on_when_a_link_loses_its_delay():
    """Or else the base would keep the last one from before, however poor that was."""
    rig = ramp().over('lte')
    rig.run(10).forward = rig.back = perfect
    frames = [read_frame(data) for seconds, data in rig.run(15).sent if seconds > 20]
    assert sum(bool(record.sync) for each in frames for record in read_records(each)) >= 4
