import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.signal.timebase import Timebase
from support.rig import ns

EPOCH = ns(1.6e9)
NOW = ns(1.8e9)


def play(timebase, stamps, period=0.01):
    return [timebase.place(stamp, NOW + ns(i * period)) for i, stamp in enumerate(stamps)]


def test_stamps_that_are_years_old_are_used_as_they_are():
    stamps = [EPOCH + ns(i / 100) for i in range(1000)]
    timebase = Timebase(live=True)
    assert play(timebase, stamps) == stamps
    assert not timebase.counts


def test_repeated_late_and_zero_stamps_are_skipped_and_counted():
    timebase = Timebase()
    assert play(timebase, [10, 20, 20, 15, 0, 30]) == [10, 20, None, None, None, 30]
    assert dict(timebase.counts) == {
        'skipped: repeated stamp': 1,
        'skipped: stamp out of order': 1,
        'skipped: zero stamp': 1,
    }


@pytest.mark.parametrize(('stamp', 'skipped'), [(None, 0), (0, 0), (EPOCH, 10)])
def test_no_header_or_a_stamp_that_stands_still_falls_back_on_arrival(stamp, skipped):
    times = play(Timebase(live=True), [stamp] * 30)
    assert times.count(None) == skipped
    assert times[-1] == NOW + ns(0.29)


def test_stamps_that_come_good_are_used_again():
    stamps = [0] * 5 + [EPOCH + ns(i / 100) for i in range(20)]
    assert play(Timebase(), stamps)[-1] == stamps[-1]


def test_a_loop_starts_a_new_run_at_once():
    timebase = Timebase(live=True)
    stamps = [EPOCH + ns(i % 200 / 100) for i in range(500)]
    assert play(timebase, stamps) == stamps
    assert timebase.run == 2


@pytest.mark.parametrize('speed', [0.5, 2])
def test_a_bag_at_another_speed_is_timed_by_arrival_only_when_live(speed):
    stamps = [EPOCH + ns(speed * i / 100) for i in range(600)]
    assert play(Timebase(live=True), stamps)[-1] == NOW + ns(5.99)
    assert play(Timebase(), stamps) == stamps


def test_a_pause_starts_a_new_run_and_keeps_the_stamps():
    timebase = Timebase(live=True)
    for i in range(900):
        time = timebase.place(EPOCH + ns(i / 100), NOW + ns(i / 100 + 7 * (i > 300)))
    assert (timebase.run, time) == (1, EPOCH + ns(8.99))


def test_messages_that_arrive_in_bursts_keep_their_stamps():
    timebase = Timebase(live=True)
    for i in range(900):
        timebase.place(EPOCH + ns(i / 100), NOW + ns((i // 20 + 1) * 0.2))
    assert (timebase.run, timebase.fallback) == (0, '')


@given(st.lists(st.none() | st.integers(0, 3).map(ns) | st.integers(0, 20), max_size=60))
def test_times_rise_within_a_run_and_every_skip_is_counted(stamps):
    timebase, placed = Timebase(live=True), []
    for index, stamp in enumerate(stamps):
        if (time := timebase.place(stamp, NOW + ns(index / 5))) is not None:
            placed.append((timebase.run, time))
    assert all(a < b for a, b in itertools.pairwise(placed))
    skipped = sum(n for cause, n in timebase.counts.items() if cause.startswith('skipped'))
    assert skipped == len(stamps) - len(placed)
