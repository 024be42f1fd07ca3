"""Looking ahead, a stream decides only when a packet could leave, and on its newest input."""

import math
import random

import pytest

from apjsc_ros import Settings
from apjsc_ros.core.policies.bounded.ahead.trend import Trend
from apjsc_ros.core.signal.tolerance import Tolerance
from support.rig import Rig, broken, delayed, ns


def waves(t):
    return [math.sin(17 * t) + math.sin(29 * t), math.cos(23 * t)]


def fast(signal=waves, delay=0.001, tolerance=0.05, policy='bounded'):
    rig = Rig(signal, rate=1000, policy=policy, tolerance=tolerance)
    rig.forward, rig.back = delayed(delay, delay / 2), delayed(delay, delay / 2, seed=1)
    return rig


def perfect_count(signal, tolerance):
    return Rig(signal, rate=1000, policy='bounded', tolerance=tolerance).run(8).count(3)


def test_a_fast_topic_on_a_short_link_keeps_its_confidence_for_few_more_packets():
    rig = fast().run(8)
    assert rig.share(3) > 0.98
    assert rig.count(3) < 1.7 * perfect_count(waves, 0.05)


def test_noise_on_a_fast_topic_is_not_taken_for_a_trend():
    def noise(t):
        return [random.Random(round(t * 1000)).gauss(0, 0.3)]

    assert fast(noise, tolerance=1).run(8).count(3) <= perfect_count(noise, 1) + 2


@pytest.mark.parametrize('delay', [0.001, 0.04])
def test_a_jump_on_a_fast_topic_leaves_within_five_milliseconds(delay):
    for at in (3.0005, 3.0025):
        rig = fast(lambda t, at=at: [math.sin(t) + (t > at)], delay, 0.02).run(3.01)
        assert rig.count(at, at + 0.0051) >= 1


def test_the_first_loss_on_a_clean_link_is_made_up_for():
    rig = fast(lambda t: [math.sin(t) + (t > 3)], tolerance=0.02).run(2.999)
    link, rig.forward = rig.forward, broken
    rig.run(0.02).forward = link
    assert rig.run(0.5).worst(3.1) < 1


def test_inputs_that_come_together_cost_one_forecast_of_the_newest():
    rig = fast().run(2)
    for step in range(1, 60):
        rig.stream.update(rig.time_ns + ns(step / 1000), [5.0 * step, 0.0])
    now_ns = rig.time_ns + ns(0.059)
    (packet,) = rig.sender.poll(now_ns)
    rig.receiver.receive(packet, now_ns)
    assert rig.stream.forecast.at(now_ns) == pytest.approx([295, 0], abs=0.05)


@pytest.mark.parametrize('policy', ['bounded', 'apjsc'])
def test_a_sender_is_idle_only_while_no_sample_can_cause_a_packet(policy):
    rig, idle = fast(policy=policy).run(12), 0
    for _ in range(500):
        until_ns, sent = rig.sender.idle_until_ns, len(rig.sent)
        if rig.run(0.001).time_ns < until_ns:
            idle += 1
            assert len(rig.sent) == sent
    assert idle > 250
    rig.sender.add_stream('/other', ['x'], Settings(tolerance=1))
    assert all(rig.run(0.001).sender.idle_until_ns <= rig.time_ns for _ in range(10))


def test_a_trend_carries_smooth_errors_on_and_measures_a_rotation_by_its_angle():
    trend = Trend(Tolerance([0.1] * 5, rotations=[1]), list(range(5)))
    level = [0, 0, 0, 0, 1]
    for step in range(1, 6):
        half = 0.005 * step
        trend.step([math.nan, 0, 0.6 * math.sin(half), 0.8 * math.sin(half), math.cos(half)], level)
    assert (trend.after(0), trend.after(3)) == pytest.approx((0.5, 0.8), abs=1e-3)
