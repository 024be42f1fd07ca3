"""Tables whose time is no plain column of seconds."""

import json
import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.cli.main import main
from apjsc_ros.core.errors import InputError

WAVE = [round(math.sin(n), 3) for n in range(30)]


def table(header, row):
    return '\n'.join([header, *(row(n, x) for n, x in enumerate(WAVE))])


def milliseconds(samples):
    return [(each.stamp_ns - samples[0].stamp_ns) / 1e6 for each in samples]


@pytest.mark.parametrize(
    ('header', 'channels'), [('a,b', ('a', 'b')), ('', ('column1', 'column2'))]
)
def test_a_sample_rate_keeps_a_rising_position_as_a_channel(read, header, channels):
    text = table(header, lambda n, x: f'{n / 100},{x}')
    assert '--sample-rate' in read(text)[0].time_source
    recording, samples = read(text, sample_rate=50)
    assert milliseconds(samples) == list(range(0, 600, 20))
    assert samples[0].layout.channels == channels
    assert recording.time_source == 'the row number at 50 Hz, as given'


@pytest.mark.parametrize(
    'text',
    [
        table('a,b', lambda n, x: f'{x},{-x}'),
        table('a', lambda n, x: f'{x}'),
        table('Frame,a', lambda n, x: f'{2 * n},{x}'),
        table('# fs = 10\n# fs = 20\na,b', lambda n, x: f'{x},{-x}'),
        table('# Sample rate: 1,000\na,b', lambda n, x: f'{x},{-x}'),
        table('# Sample rate: 10 ms\na,b', lambda n, x: f'{x},{-x}'),
        table('# Baud rate: 9600\na,b', lambda n, x: f'{x},{-x}'),
    ],
    ids=[
        'no time',
        'one column',
        'frames',
        'two rates',
        'a doubtful rate',
        'a period',
        'another rate',
    ],
)
def test_a_table_with_no_time_asks_for_its_rate(read, text):
    with pytest.raises(InputError, match='--sample-rate'):
        read(text)
    assert [each.values[0] for each in read(text, sample_rate=10)[1]] == WAVE


@pytest.mark.parametrize(
    'line',
    [
        '// Sample rate: 50.0Hz',
        '// Update Rate: 50,0Hz',
        '# fs = 0.05 kHz',
        'Sampling frequency (Hz)\t50',
        'Rate\t50 Hz',
    ],
)
def test_a_rate_in_the_header(read, line):
    text = table(f'{line}\nCounter\ta\tb', lambda n, x: f'{100 + n}\t{x}\t{n / 7}')
    recording, samples = read(text)
    assert milliseconds(samples) == list(range(0, 600, 20))
    assert samples[0].layout.channels == ('a', 'b')
    assert recording.time_source == "column 'Counter' at 50 Hz, as stated in the header"
    assert milliseconds(read(text, sample_rate=100)[1])[1] == 10


@pytest.mark.parametrize('header', ['time,a', 'aika,a', ''])
def test_a_time_column_beats_the_rate_in_the_header(read, header):
    text = table(f'# Sample rate: 50 Hz\n{header}', lambda n, x: f'{n * 0.021:.3f},{x}')
    assert milliseconds(read(text)[1])[1] == 21


@given(st.integers(0, 2**16 - 1) | st.integers(2**16 - 20, 2**16 - 1), st.integers(1, 28))
def test_a_counter_shows_gaps_and_wraps(read, first, lost):
    kept = [n for n in range(30) if n != lost]
    rows = [f'{(first + n) % 2**16},{100 * n},{WAVE[n]}' for n in kept]
    _, samples = read('\n'.join(['// Update Rate: 100Hz', 'PacketCounter,SampleTimeFine,a', *rows]))
    assert milliseconds(samples) == [10 * n for n in kept]
    assert samples[0].layout.channels == ('a',)


def test_a_named_column_counts_samples_at_a_given_rate(read):
    text = table('tick,a', lambda n, x: f'{3 * n},{x}')
    assert milliseconds(read(text, time_column='tick', sample_rate=1000)[1])[:3] == [0, 3, 6]


@pytest.mark.parametrize('name', ['Frame', 'index', 'Sample #', 'seq', 'frame_number'])
def test_a_row_counter_is_no_channel_unless_asked_for(read, name):
    text = table(f'{name},Time,a', lambda n, x: f'{n},{n / 100},{x}')
    assert read(text)[1][0].layout.channels == ('a',)
    assert read(text, [name])[1][5].values == [5]


@pytest.mark.parametrize(('name', 'step'), [('count', 1), ('ticks', 1), ('index', 3), ('n', 0)])
def test_a_measurement_is_no_row_counter(read, name, step):
    _, samples = read(table(f'Time,{name}', lambda n, x: f'{n / 100},{n * step}'))
    assert samples[0].layout.channels == (name,)


@pytest.mark.parametrize('period', [0.1, 1, 10, 60])
def test_days_of_a_spreadsheet(read, period):
    text = table('timestamp,a', lambda n, x: f'{45000.5 + n * period / 86400:.9f},{x}')
    recording, samples = read(text)
    assert milliseconds(samples)[-1] == pytest.approx(29_000 * period, abs=0.1)
    assert samples[0].stamp_ns == 1678881600 * 10**9
    assert '--time-unit' in recording.warnings[0]
    assert read(text, time_unit='d')[1] == samples


@pytest.mark.parametrize(('step', 'warnings'), [(0.01, 0), (1e-5, 0), (0.000503, 0), (1 / 24, 1)])
def test_seconds_since_midnight_stay_seconds(read, step, warnings):
    recording, samples = read(table('time,a', lambda n, x: f'{45000.5 + n * step:.9f},{x}'))
    assert milliseconds(samples)[1] == pytest.approx(1000 * step)
    assert len(recording.warnings) == warnings


@pytest.mark.parametrize('frame', ['map,', ',', ''])
@pytest.mark.parametrize('start', [0, 1_700_000_000])
def test_ros2_topic_echo(read, start, frame):
    text = table('', lambda n, x: f'{start + n // 20},{n % 20 * 50_000_000},{frame}{x},0.0,1.0')
    _, samples = read(text)
    assert milliseconds(samples) == list(range(0, 1500, 50))
    assert [each.values for each in samples] == [[x, 0, 1] for x in WAVE]


@pytest.mark.parametrize('form', ['{:.1f}', '{:.10e}', '"{:,}"'])
def test_whole_numbers_as_a_spreadsheet_writes_them(read, form):
    write = form.format
    echo = table('', lambda n, x: f'{write(7)},{write(n * 20_000_000)},map,{x}')
    frames = table('# fps: 50\nFrame,a', lambda n, x: f'{write(990 + n)},{x}')
    for text in (echo, frames):
        assert milliseconds(read(text)[1]) == list(range(0, 600, 20))


def test_large_integers_beside_whole_seconds_are_no_nanoseconds(read):
    _, samples = read(table('', lambda n, x: f'{1_700_000_000 + n},{5_000_000 + n},{x}'))
    assert samples[1].values == [5_000_001, WAVE[1]]


def test_ulog2csv(read):
    text = table('timestamp,timestamp_sample,a', lambda n, x: f'{4000 * n + 9},{4000 * n},{x}')
    recording, samples = read(text)
    assert (samples[1].stamp_ns, samples[1].values) == (4_009_000, [WAVE[1]])
    assert not recording.warnings
    text = table('timestamp,a', lambda n, x: f'{4000 * n},{x}')
    recording, samples = read(text, name='log_sensor_combined_0.csv')
    assert samples[1].stamp_ns == 4_000_000
    assert 'ulog2csv' in recording.warnings[0]


@pytest.mark.parametrize(
    'options',
    [{'sample_rate': rate} for rate in (0, -1, math.nan, math.inf)]
    + [{'sample_rate': 1, 'time_unit': 's'}],
)
def test_an_impossible_rate_is_refused(read, options):
    with pytest.raises(InputError, match='--sample-rate'):
        read('a,b\n1,2\n2,1', **options)


@given(st.text('019.,e-k Hz:', max_size=12), st.text('019.,e-n\n', max_size=12))
def test_any_stated_rate_is_read_or_refused(read, rate, tail):
    with suppress(InputError):
        _, samples = read(f'# sample rate {rate}\nCounter,a\n1,5\n2,4\n3,5\n{tail}')
        assert all(abs(each.stamp_ns) < 2**63 for each in samples)


def test_the_commands_say_which_column_became_time(tmp_path, capsys):
    path = tmp_path / 'a.csv'
    path.write_text(table('t_ms,a', lambda n, x: f'{10 * n},{x}'))
    command = ['replay', str(path), '--tolerance', '1', '--json']
    assert main(command) == 0
    output = capsys.readouterr()
    assert output.err == "apjsc replay: time is column 't_ms', in milliseconds\n"
    assert json.loads(output.out)['warnings'] == []
    assert main([*command, '--sample-rate', '10']) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report['duration'], report['channels']) == (pytest.approx(2.9), ['a'])
    assert report['time_source'] == 'the row number at 10 Hz, as given'
