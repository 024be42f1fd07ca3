"""Traces of round trips, as people save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros import InputError
from apjsc_ros.sources.round_trips import read_round_trips

MS = 1_000_000


@pytest.fixture(scope='module')
def read(tmp_path_factory):
    def read(content, warn=None):
        path = tmp_path_factory.mktemp('trace') / 'trace.csv'
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_round_trips(str(path), warn)

    return read


def round_trips_ms(trace, times_ms):
    return [2 * trace.delay_ns(each * MS, False) / MS for each in times_ms]


@pytest.mark.parametrize(
    'content',
    [
        'time,round_trip\n0,0.048\n0.5,0.025\n1,1.2\n',
        'Drive 1\r\n\r\nZeit;RTT (ms)\r\n10,0;48\r\n10,5;25\r\n11,0;1200\r\n'.encode('utf-16'),
        'seq,time_ms,Round trip time [us],rssi\n1,0,48000,-7\n2,500,25000,-9\n3,1000,1200000,-8',
        '0 0.048\n0.5 0.025\n1 1.2\n',
        'time,latency\ns,ms\n0,48\n0.5,25\n1,1200\n',
    ],
)
def test_every_spelling_reads_alike(read, content):
    trace = read(content, pytest.fail)
    assert round_trips_ms(trace, [0, 499, 500, 1499, 1500]) == [48, 48, 25, 1200, 48]


def test_rows_are_sorted_and_a_probe_with_no_echo_is_reported(read):
    warnings = []
    trace = read('time,rtt\n0,0.1\n0.1,\n0.3,0.3\n0.2,0.2\n0.4,NaN\n0.5,0.5\n', warnings.append)
    assert round_trips_ms(trace, range(0, 600, 100)) == [100, 100, 200, 300, 300, 500]
    assert len(warnings) == 1 and warnings[0].endswith('2 skipped: no round trip')


@pytest.mark.parametrize(
    ('content', 'words'),
    [
        ('', 'is empty'),
        ('time,rtt\n0,0.1\n', 'two times or more'),
        ('time,rtt\n0,48\n0.1,25\n', 'unit of round trips of 36.5 is unclear'),
        ('time,rtt\n0,0.1\n55,0.1\n110,0.1\n', "unit of 'time' is ambiguous"),
        ('time,a,b\n0,0.1,0.2\n0.1,0.1,0.2\n', '2 columns could hold'),
        ('time,rtt\n0,0.1\n0.1,-1\n', "'rtt' holds -1"),
        ('time,rtt\n0,0.1\n0.1,0.1\n0.2,late\n', "'rtt' holds late"),
    ],
)
def test_a_bad_trace_is_refused_in_one_line(read, content, words):
    with pytest.raises(InputError, match=rf'\Athe trace \S+ cannot be used: .*{words}.*\Z'):
        read(content)


def test_a_missing_trace_is_refused(tmp_path):
    with pytest.raises(InputError, match='not a file'):
        read_round_trips(str(tmp_path))


@given(st.lists(st.integers(0, 2000), min_size=2, max_size=30), st.sampled_from(',;\t'))
def test_what_is_written_is_read(read, values, delimiter):
    rows = (f'{index / 20}{delimiter}{value / 1000}\n' for index, value in enumerate(values))
    trace = read(f'time{delimiter}round_trip\n{"".join(rows)}')
    assert round_trips_ms(trace, range(0, 50 * len(values), 50)) == values


@given(st.text('01.,;-e\n "t', max_size=40))
def test_any_text_is_read_or_refused(read, text):
    try:
        assert read('time,rtt\n' + text).period_ns > 0
    except InputError as error:
        assert str(error).startswith('the trace ')
