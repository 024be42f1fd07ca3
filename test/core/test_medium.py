"""The bottleneck and the trace of an emulated link."""

from dataclasses import replace
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError
from apjsc_ros.core.channel import Medium, RoundTrips
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.core.signal.layout import SECOND

MS = SECOND // 1000


def carry(medium, sizes, time_ms=0, back=False):
    """Return a list that fills with the arrival times of datagrams of these sizes on the wire."""
    arrivals = []
    for size in sizes:
        medium.carry(
            bytes(size - 28), time_ms * MS, lambda _, t: arrivals.append(t / MS), back=back
        )
    return arrivals


def test_each_way_has_its_own_queue_which_drops_at_its_tail_before_the_delay():
    medium = Medium(ChannelSettings(rate=1000, queue=350, delay=0.03))
    forth, back = carry(medium, [100, 200, 100, 50]), carry(medium, [500], back=True)
    medium.advance(SECOND)
    assert (forth, back, medium.overflowed) == ([130, 330, 380], [530], 1)


def test_what_is_lost_by_chance_has_used_the_bottleneck():
    medium = Medium(ChannelSettings(rate=1000, loss=0.5))
    arrivals = carry(medium, [100] * 100)
    medium.advance(10 * SECOND)
    assert len(arrivals) == 100 - medium.erased < 70 and arrivals[-1] > 9000


@pytest.mark.parametrize(('rate', 'expected'), [(100, [550, 1550]), (0, [50, 50])])
def test_what_waits_drains_at_a_new_rate(rate, expected):
    medium = Medium(ChannelSettings(rate=1000))
    arrivals = carry(medium, [100, 100])
    medium.configure(replace(medium.settings, rate=rate), 50 * MS)
    medium.advance(2 * SECOND)
    assert arrivals == expected and medium.next_event_ns is None


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(29, 400))), st.integers(0, 1000))
def test_arrivals_follow_lindleys_recursion(offers, queue):
    """At 1,000 bytes a second, a byte takes a millisecond."""
    medium, now, free, found, expected = (
        Medium(ChannelSettings(rate=1000, queue=queue)),
        0,
        0,
        [],
        [],
    )
    for gap, size in offers:
        now += gap
        found.append(carry(medium, [size], now))
        if fits := free <= now or free - now + size <= queue:
            free = max(free, now) + size
        expected.append([free] * fits)
    medium.advance(free * MS)
    assert found == expected


def test_a_path_can_drop_large_datagrams_in_silence():
    medium = Medium(ChannelSettings())
    medium.mtu = 576
    arrivals = [carry(medium, [size], back=back) for size in (576, 577) for back in (False, True)]
    medium.advance(0)
    assert arrivals == [[0], [0], [], []]


def echoes(times_ms, round_trips_ms, probes_ms):
    """Return each probe's number and round trip, in the order in which the echoes came."""
    trace = RoundTrips([each * MS for each in times_ms], [each * MS for each in round_trips_ms])
    medium, found, start_ns = Medium(ChannelSettings(), trace), [], 77 * SECOND

    def on_echo(data, now_ns):
        found.append((data[0], (now_ns - start_ns) / MS - probes_ms[data[0]]))

    for number, time_ms in enumerate(probes_ms):
        medium.advance(now_ns := start_ns + time_ms * MS)
        medium.carry(bytes([number]), now_ns, lambda d, t: medium.carry(d, t, on_echo, back=True))
    medium.advance(1000 * SECOND)
    return found


def test_a_stall_gives_the_round_trips_that_were_measured_and_comes_again():
    times, measured = range(500, 1100, 100), [20, 30, 320, 220, 120, 40]
    assert echoes(times, measured, range(0, 1200, 100)) == list(enumerate(2 * measured))


@given(
    st.lists(st.tuples(st.integers(1, 200), st.integers(0, 3000)), min_size=2, max_size=20),
    st.lists(st.integers(0, 500), min_size=1, max_size=40),
)
def test_a_trace_loses_and_reorders_nothing(rows, gaps):
    steps, measured = zip(*rows)
    order, round_trips = zip(*echoes(list(accumulate(steps)), measured, list(accumulate(gaps))))
    assert order == tuple(range(len(gaps)))
    assert min(measured) <= min(round_trips) and max(round_trips) <= max(measured)


@pytest.mark.parametrize('rate', [-1, 0.5, 'inf', 'fast', True])
def test_a_rate_is_zero_or_a_byte_a_second_at_least(rate):
    with pytest.raises(InputError, match='rate must be 0 or a number from 1'):
        ChannelSettings(rate=rate)
