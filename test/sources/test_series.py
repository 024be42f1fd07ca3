"""Tables whose rows belong to several series."""

import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.formats import open_recording


def rows(keys, count=40, lag=0.01, blocks=False):
    """Series number k is at 5 k + n / 64 in its row n."""
    cells = [(n, k) for n in range(count) for k in range(len(keys))]
    cells.sort(key=lambda cell: cell[1] * blocks)
    return ''.join(f'{n / 20 + k * lag:.3f},{keys[k]},{5 * k + n / 64}\n' for n, k in cells)


def assert_side_by_side(samples, channels, count=40):
    assert samples[0].layout.channels == channels
    assert [(each.stamp_ns, each.values) for each in samples] == [
        (n * 50_000_000, [5 * k + n / 64 for k in range(len(channels))]) for n in range(count)
    ]


@given(st.integers(2, 4), st.sampled_from([2, 5, 320]), st.sampled_from([0, 0.01]), st.booleans())
def test_a_long_table_has_a_channel_for_each_topic(read, width, count, lag, blocks):
    keys = tuple(f'/pose.{name}' for name in 'abcd'[:width])
    recording, samples = read('time,topic,value\n' + rows(keys, count, lag, blocks))
    assert_side_by_side(samples, keys, count)
    assert f"{width} series by 'topic'" in recording.warnings[0]


@pytest.mark.parametrize('lag', [0, 0.01])
@pytest.mark.parametrize(
    ('name', 'keys', 'blocks'),
    [
        ('robot', 'ab', False),
        ('robot', 'ab', True),
        ('wer', 'ab', False),
        ('robot_id', '37', False),
        ('robot_id', '37', True),
    ],
)
def test_two_robots(read, name, keys, lag, blocks):
    _, samples = read(f'time,{name},x\n' + rows(keys, lag=lag, blocks=blocks))
    assert_side_by_side(samples, tuple(f'x[{key}]' for key in keys))


def test_two_columns_name_a_series_together(read):
    text = 'time,robot,variable,value\n' + rows(['a,x', 'a,y', 'b,x', 'b,y'], lag=0)
    assert_side_by_side(read(text)[1], ('a.x', 'a.y', 'b.x', 'b.y'))
    assert_side_by_side(read(text, split_by='2,3')[1], ('a.x', 'a.y', 'b.x', 'b.y'))


def test_one_series_alone_keeps_its_own_times(read):
    text = 'time,robot,x\n' + rows('ab')
    recording, samples = read(text, ['b'])
    assert (samples[1].stamp_ns, samples[1].values) == (60_000_000, [5 + 1 / 64])
    assert not recording.counts
    assert read(text, ['x'])[1] == read(text)[1]
    with pytest.raises(InputError, match='no series is selected'):
        read(text, ['!x'])


def test_a_slow_series_is_unknown_until_it_starts_and_is_then_held(read):
    recording, samples = read('time,topic,value\n' + rows('a', 4) + '0.05,b,7\n0.15,b,8\n')
    assert math.isnan(samples[0].values[1])
    assert [each.values[1] for each in samples[1:]] == [7, 7, 8]
    assert recording.counts == {'filled: a series with no row keeps its value': 2}


def test_time_may_start_afresh(read):
    recording, samples = read('time,robot,x\n' + 2 * rows('ab', blocks=True))
    assert samples[:40] == samples[40:]
    assert recording.counts['restarted: time jumped back'] == 1


def test_a_sample_rate_is_that_of_each_series(read):
    text = 'robot,x\n' + ''.join(f'a,{n / 64},0\nb,{5 + n / 64},0\n' for n in range(40))
    _, samples = read(text.replace('x', 'x,y'), ['x'], sample_rate=20)
    assert_side_by_side(samples, ('x[a]', 'x[b]'))


@pytest.mark.parametrize(
    'row',
    [
        lambda n: f'{n / 20},{["idle", "drive"][n // 10 % 2]},{n // 10 % 2}',
        lambda n: f'{n / 20},{"bump" * (n % 9 == 0)},{n}',
        lambda n: f'{n / 20},{["ok", "fault"][n % 25 == 9]},{-999 if n % 25 == 9 else 1}',
        lambda n: f'{n / 20},image{chr(65 + n)}.png,{n}',
        lambda n: f'{n // 4 / 5},{["idle", "drive"][n // 10 % 2]},{n}',
    ],
    ids=['mode', 'notes', 'faults', 'files', 'coarse time'],
)
def test_a_label_splits_nothing(read, row):
    recording, samples = read('\n'.join(['time,label,x', *map(row, range(60))]))
    assert samples[0].layout.channels == ('x',)
    assert not recording.warnings


@pytest.mark.parametrize(
    ('header', 'row'),
    [
        ('sensor,volts', lambda n: f'{500 + n % 3},{(500 + n % 3) / 200}'),
        ('mode_id,x', lambda n: f'{n // 6 % 2},{n // 6 % 2 / 2}'),
        ('topic,a,b', lambda n: f'gps,,{n}' if n % 2 else f'imu,{n},'),
    ],
    ids=['readings', 'states', 'a column for each topic'],
)
def test_a_name_alone_splits_nothing(read, header, row):
    recording, samples = read(
        f'time,{header}\n' + ''.join(f'{n / 20},{row(n)}\n' for n in range(60))
    )
    assert (len(samples), samples[0].layout.channels) == (60, tuple(header.split(',')[-2:]))
    assert not recording.warnings


def test_a_series_has_only_the_columns_that_it_fills(read):
    text = 'time,topic,a,b\n' + ''.join(f'{n / 20},imu,1,\n{n / 20},gps,2,3\n' for n in range(9))
    assert read(text)[1][0].layout.channels == ('a[imu]', 'a[gps]', 'b[gps]')


def test_robots_that_stand_together_are_still_two(read):
    text = 'time,robot,x\n' + ''.join(f'{n / 20},{"ab"[n % 2]},{n}\n' for n in range(40))
    assert read(text)[1][0].layout.channels == ('x[a]', 'x[b]')


def test_blocks_under_an_unknown_name_may_be_runs(read):
    recording, samples = read('time,surface,x\n' + rows('ab', blocks=True))
    assert (len(samples), samples[0].layout.channels) == (80, ('x',))
    assert '--split-by' in recording.warnings[0]


def test_a_doubtful_column_is_named_and_settled_by_its_flag(read):
    text = 'time,foot,x\n' + ''.join(f'{n / 20},{"LR"[n % 2]},{n}\n' for n in range(40))
    recording, samples = read(text)
    assert samples[0].layout.channels == ('x',)
    assert "'foot' tells several apart, give it to --split-by" in recording.warnings[0]
    assert read(text, split_by='foot')[1][0].layout.channels == ('x[L]', 'x[R]')
    assert not read(text, split_by='none')[0].warnings
    with pytest.raises(InputError, match="did you mean 'foot'"):
        read(text, split_by='fot')


def test_a_quaternion_among_the_series(read):
    parts = list(zip('wxyz', (0.6, 0, 0.8, 0)))
    text = ''.join(f'{n / 10},/q.{part},{value}\n' for n in range(3) for part, value in parts)
    assert read('time,topic,value\n' + text)[1][0].layout.rotations == (0,)


def test_too_many_series_are_refused(read):
    text = 'time,topic,value\n' + rows([f's{k}' for k in range(1100)], 2, lag=0)
    with pytest.raises(InputError, match='1,024 series'):
        read(text)


def test_memory_is_flat_even_if_the_rows_need_sorting(tmp_path):
    peaks = []
    for count in (200, 400, 4000):
        path = tmp_path / f'{count}.csv'
        path.write_text('time,topic,value\n' + rows('ab', count, blocks=True))
        tracemalloc.start()
        with open_recording(path) as recording:
            assert sum(1 for _ in recording.samples()) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
