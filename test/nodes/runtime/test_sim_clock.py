"""A coarse /clock costs neither samples nor estimates."""

import itertools
import time

import pytest
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from apjsc_ros.messages import stamp_of
from apjsc_ros.nodes.runtime.sim_clock import SimClock
from support.live import point

MS = 10**6


def ticking(pace=1.0):
    """Return a clock whose last tick was 1,400 ms of sim time, and when that came."""
    clock = SimClock()
    for step in range(5):
        clock.tick((1000 + 100 * step) * MS, steady_ns := round(100 * step * MS / pace))
    return clock, steady_ns


@pytest.mark.parametrize('pace', [0.25, 1, 10])
def test_time_runs_on_at_the_pace_and_stops_short_of_the_next_tick(pace):
    clock, steady_ns = ticking(pace)
    assert clock.seconds_until(1420 * MS, steady_ns) == pytest.approx(0.02 / pace)
    assert clock.now_ns(steady_ns + round(30 * MS / pace)) == 1430 * MS
    assert clock.past_ns(steady_ns, round(30 * MS / pace)) == 1370 * MS
    assert clock.past_ns(steady_ns, 60_000 * MS) == 1400 * MS  # another machine's clock
    assert clock.now_ns(steady_ns + 60_000 * MS) == 1500 * MS - 1
    assert clock.seconds_until(1500 * MS, steady_ns + 60_000 * MS) > 1


def test_time_steps_back_only_with_the_clock():
    clock, steady_ns = ticking()
    assert clock.now_ns(steady_ns + 90 * MS) == 1490 * MS
    clock.tick(1450 * MS, steady_ns + 91 * MS)
    assert clock.now_ns(steady_ns + 92 * MS) == 1490 * MS
    clock.tick(200 * MS, steady_ns + 100 * MS)
    assert clock.now_ns(steady_ns + 100 * MS) == 200 * MS


def test_a_seek_is_not_taken_for_the_pace():
    clock, steady_ns = ticking()
    clock.tick(900_000 * MS, steady_ns + 100 * MS)
    assert clock.now_ns(steady_ns + 150 * MS) == 900_050 * MS


def test_clock_at_10_hz_and_a_topic_at_100_hz_with_no_header(live):
    estimates, start_ns = live.watch(), time.time_ns()
    sim = {'use_sim_time': True, 'remaps': {'/clock': 'clock'}}
    live.start('sampler', streams=['signal', 'bare'], tolerance=0.01, **sim)
    live.start('estimator', rate=50, direct=True, **sim)
    live.feed(lambda: Clock(clock=point(0, time.time_ns() - start_ns).header.stamp), 'clock', 10)
    live.feed(lambda: point(1, time.time_ns() - start_ns))
    live.feed(Float64, 'bare', rate=100)
    live.wait_for_more(estimates, 10)

    before = live.report('sampler', 'bare', lambda report: report['samples'])
    stamps = [stamp_of(each) for each in live.wait_for_more(estimates, 50)]
    after = live.report('sampler', 'bare', lambda r: r['samples'] > before['samples'] + 100)
    skipped = sum(after[key] - before.get(key, 0) for key in after if key.startswith('skipped'))
    assert skipped < 0.25 * (after['samples'] - before['samples'])
    assert sorted(b - a for a, b in itertools.pairwise(stamps))[25] == pytest.approx(20 * MS, 0.3)
