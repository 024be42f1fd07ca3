import csv
import io
import math
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.core.errors import InputError
from apjsc_ros.sources.tables.text import MAX_LINE, split_rows

CLEAN = 'time,x,y\n0.00,1.5,-2\n0.01,2.5,-3\n0.02,3.5,-4\n'
STAMPS = [0, 10_000_000, 20_000_000]
VALUES = [[1.5, -2], [2.5, -3], [3.5, -4]]
HEADER, BODY = CLEAN.split('\n', 1)


def with_times(name, *times):
    return '\n'.join([f'{name},x', *(f'{time},{(-1) ** n}' for n, time in enumerate(times))])


SAME_AS_CLEAN = {
    'clean': CLEAN,
    'BOM': CLEAN.encode('utf-8-sig'),
    'UTF-16': CLEAN.encode('utf-16'),
    'UTF-16 with no mark': CLEAN.encode('utf-16-be'),
    'CRLF': CLEAN.replace('\n', '\r\n'),
    'CR': CLEAN.replace('\n', '\r'),
    'tabs': CLEAN.replace(',', '\t'),
    'aligned with spaces': ' ' + CLEAN.replace(',', '   '),
    'space after comma': CLEAN.replace(',', ', '),
    'decimal commas': CLEAN.replace(',', ';').replace('.', ','),
    'spaces and decimal commas': CLEAN.replace(',', ' ').replace('.', ','),
    'quoted decimal commas': 'time,x,y\n0,"1,5",-2\n"0,01","2,5",-3\n"0,02","3,5",-4',
    'quoted': ''.join('"' + row.replace(',', '","') + '"\n' for row in CLEAN.split()),
    'trailing delimiter': CLEAN.replace('\n', ',\n'),
    'title': 'Run 7, second try\n\n' + CLEAN,
    'long preamble': '# a setting\n' * 500 + CLEAN,
    'padded title': 'Run 7,,\n,,\n' + CLEAN,
    'export details': 'Exported,2024-05-01,12:00\nRate,100\nDate,Monday\n' + CLEAN,
    'sep line': 'sep=;\n' + CLEAN.replace(',', ';'),
    'comments': f'# a, b, c\n{HEADER}\n# start, of, data\n{BODY}# end',
    'commented header': '# my log\n# ' + CLEAN.replace(',', ' '),
    'remark after a row': CLEAN.replace('-3', '-3 # bump, big'),
    'units row': f'{HEADER}\ns,m,m\n{BODY}',
    'milliseconds in a units row': 'time,x,y\nms,m,m\n0,1.5,-2\n10,2.5,-3\n20,3.5,-4',
    'no unit for the time': f'{HEADER}\n,mm,deg\n{BODY}',
    'dashes for units': f'{HEADER}\n-,-,-\n{BODY}',
    'one unit': f'{HEADER}\n,mm,\n{BODY}',
    'units that we do not know': f'{HEADER}\nUnits,ticks,furlong\n{BODY}',
    'a ratio for a unit': f'{HEADER}\ns,m/s²,1\n{BODY}',
    'fewer units than columns, with spaces': f'{HEADER}\nms ms\n{BODY}'.replace(',', ' '),
    'units and types': 'time,x,y\nms,,\nint,real,real\n0,1.5,-2\n10,2.5,-3\n20,3.5,-4',
    'negatives in brackets': re.sub(r'-(\d)', r'(\1)', CLEAN),
    'minus behind': re.sub(r'-(\d)', r'\1-', CLEAN),
    'groups above names': ',position,position\n' + CLEAN,
    'full-width digits': CLEAN.replace('2.5', '２．５'),
    'typographic minus': CLEAN.replace('-', '−'),
    'padding after power loss': CLEAN + '\0' * 5000,
    'a date with a space': 'time x y\n'
    + BODY.replace('0.0', '1970-01-01 00:00:00.0').replace(',', ' '),
    'time last': 'x,y,time\n1.5,-2,0\n2.5,-3,0.01\n3.5,-4,0.02',
    'pandas index': ',time,x,y\n0,0,1.5,-2\n1,0.01,2.5,-3\n2,0.02,3.5,-4',
    'R': '"time" "x" "y"\n"1" 0 1.5 -2\n"2" 0.01 2.5 -3\n"3" 0.02 3.5 -4',
    'notes column': 'time,note,x,y\n0,"a,\nb",1.5,-2\n0.01,a" b,2.5,-3\n0.02,"c,3.5,-4',
}


@pytest.mark.parametrize('content', SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    recording, samples = read(content)
    assert [sample.stamp_ns for sample in samples] == STAMPS
    assert [sample.values for sample in samples] == VALUES
    assert samples[0].layout.channels == ('x', 'y')
    assert (recording.topic, recording.type) == ('/table', '')
    assert not recording.counts and not recording.warnings


@given(
    st.lists(st.tuples(*[st.integers(-(10**6), 10**6)] * 2), min_size=3, max_size=6),
    st.sampled_from(['({})', '({} )', '{}-']),
    st.sampled_from([(',', '.,'), ('\t', '.,'), (';', ',.'), ('\t', ',.')]),
    st.sampled_from(['{:.2f}', '{:,.2f}']),
)
def test_negatives_as_accounts_write_them(read, rows, negative, style, digits):
    def cell(value):
        text = digits.format(abs(value)).translate(str.maketrans('.,', style[1]))
        return negative.format(text) if value < 0 else text

    values = [[x / 100, y / 100] for x, y in rows]
    body = [map(cell, [n / 10, *row]) for n, row in enumerate(values)]
    csv.writer(text := io.StringIO(), delimiter=style[0]).writerows([['time', 'x', 'y'], *body])
    recording, samples = read(text.getvalue())
    assert [sample.values for sample in samples] == values
    assert not recording.counts and not recording.warnings


def test_a_pair_in_brackets_is_no_negative(read):
    _, samples = read('time,p\n0,"(100,200)"\n0.1,"(101,200)"\n0.2,"(102,201)"')
    assert samples[0].values == [100, 200]


@pytest.mark.parametrize(
    'header', ['Time (ms)  Gyro X  Gyro Y', '# Time [ms] Gyro X [rad/s] Gyro Y [rad/s]']
)
def test_names_with_spaces_in_a_table_with_spaces(read, header):
    _, samples = read(f'{header}\n0 1 2\n0.5 2 1', ['Gyro Y*'])
    assert (samples[1].stamp_ns, samples[1].values) == (500_000, [1])


def test_a_rising_temperature_is_no_clock(read):
    assert read('T,time\n20.1,0\n20.2,0.1')[1][1][:3:2] == (100_000_000, [20.2])


@pytest.mark.parametrize(
    'content', ['A title, a subtitle\n' + BODY, 'A title\n' + BODY.replace(',', ' ')]
)
def test_no_header(read, content):
    _, samples = read(content, ['column3'])
    assert [(each.stamp_ns, each.values) for each in samples] == list(
        zip(STAMPS, [[-2], [-3], [-4]])
    )


def test_rostopic_prefers_the_header_stamp_unless_it_is_zero(read):
    header = '%time,field.header.seq,field.header.stamp,field.header.frame_id,field.x\n'
    _, samples = read(header + '5000,1,4000,map,0.5\n6000,2,4500,map,0.6\n')
    assert [sample.stamp_ns for sample in samples] == [4000, 4500]
    assert samples[0].layout.channels == ('field.x',)
    _, samples = read(header + '5000,1,0,,0.5\n6000,2,0,,0.6\n')
    assert [sample.stamp_ns for sample in samples] == [5000, 6000]


def test_plotjuggler_interleaves_topics(read):
    text = '__time,/a/header/stamp,/a/x,/b/y\n10,9,1,\n12,,,5\n14,13,2,\n16,,,6\n'
    recording, samples = read(text, ['/a'])
    assert [(each.stamp_ns // 10**9, each.values) for each in samples] == [(10, [1]), (14, [2])]
    assert recording.counts == {'skipped: selected cells are empty': 2}
    recording, samples = read(text)
    assert math.isnan(samples[0].values[1])
    assert [sample.values for sample in samples[1:]] == [[1, 5], [2, 5], [2, 6]]
    assert recording.counts == {'filled: empty cells keep the value above': 4}


def test_columns_that_start_late_are_judged_by_what_comes(read):
    early = ''.join(f'{index / 100},1,,\n' for index in range(1000))
    _, samples = read(f't,x,late,note\n{early}10,2,3,a bump\n')
    assert samples[-1].layout.channels == ('x', 'late')
    assert samples[-1].values == [2, 3]


def test_euroc_keeps_every_nanosecond(read):
    _, samples = read(
        '#timestamp, p_RS_R_x [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\n'
        '1403636579758555393,4.6,0.6,0,0.8,0\n1403636579763555585,4.7,0.6,0,0.8,0\n'
    )
    assert [sample.stamp_ns for sample in samples] == [1403636579758555393, 1403636579763555585]
    assert samples[0].layout.rotations == (1,)


def test_tum(read):
    _, samples = read(
        "# ground truth trajectory\n# file: 'x.bag'\n# timestamp tx ty tz qx qy qz qw\n"
        '1305031098.6659 1.3 0.6 1.6 0.6132 0.5962 -0.3311 -0.3986\n'
        '1305031098.6758 1.3 0.6 1.6 0.6129 0.5966 -0.3316 -0.3980\n'
    )
    assert samples[0].stamp_ns == 1305031098_665900000
    assert samples[0].layout.rotations == (3,)


@pytest.mark.parametrize(
    ('names', 'values', 'rotations'),
    [
        ('o/w,o/x,o/y,o/z', '1,0,0,0', (0,)),
        ('q[0],q[1],q[2],q[3]', '0.5,0.5,0.5,0.5', (0,)),
        ('qx,qy,qz,qw', '1,2,3,4', ()),
        ('qx,qy,qz,qw', '0,0,0,0', ()),
        ('a,b,c,d', '1,0,0,0', ()),
        ('motor1,motor2,motor3,motor4', '0.5,0.5,0.5,0.5', ()),
    ],
)
def test_a_quaternion_needs_both_the_names_and_unit_length(read, names, values, rotations):
    _, samples = read(f't,{names}\n0,{values}\n0.1,{values}')
    assert samples[0].layout.rotations == rotations


@pytest.mark.parametrize(
    ('name', 'first', 'second'),
    [
        ('Time (ms)', 0, 10),
        ('time_boot_ms', 500, 510),
        ('TimeUS', 0, 10_000),
        ('t [µs]', 0, 10_000),
        ('stamp_ns', 0, 10**7),
        ('millis', 0, 10),
        ('time', 1700000000.25, 1700000000.26),
        ('time', 1700000000000, 1700000000010),
        ('time', 1700000000000000, 1700000000010000),
        ('time', '1.70000000000e+18', '1.70000000001e+18'),
        ('time', '-1e-2', '0'),
        ('when', '2024-02-29T23:59:59.995Z', '2024-03-01T01:00:00.005+01:00'),
        ('time', '2024-05-01 12:00:00', '2024-05-01 12:00:00.01'),
        ('Zeit', '30.04.2024 23:59:59.99', '1.5.2024 00:00'),
        ('time', '12:00:59.99', '12:01:00'),
        ('date,time', '2024-05-01,23:59:59.99', '2024-05-02,00:00:00'),
        ('header.stamp.sec,header.stamp.nanosec', '7,995000000', '8,5000000'),
        ('sec,nsec', '7,0', '7,10000000'),
    ],
)
def test_ten_milliseconds_however_they_are_written(read, name, first, second):
    recording, (before, after) = read(with_times(name, first, second))
    assert after.stamp_ns - before.stamp_ns == 10_000_000
    assert before.layout.channels == ('x',)
    assert not recording.warnings


@pytest.mark.parametrize('start', [0, 1_000_000_000])
def test_an_ambiguous_unit_is_settled_by_its_flag(read, start):
    text = with_times('timestamp', start, start + 4000, start + 8000)
    with pytest.raises(InputError, match='advances by 4000 a row; settle it with --time-unit'):
        read(text)
    assert read(text, time_unit='us')[1][1].stamp_ns == start * 1000 + 4_000_000


@pytest.mark.parametrize('column', ['b', '2'])
def test_an_ambiguous_column_is_settled_by_its_flag(read, column):
    text = 'a,b,c\n0.1,0.5,3\n0.2,0.7,1\n0.4,0.9,2'
    with pytest.raises(InputError, match="--time-column: 'a', 'b'"):
        read(text)
    _, samples = read(text, time_column=column)
    assert (samples[1].stamp_ns, samples[1].values) == (700_000_000, [0.2, 1])


@pytest.mark.parametrize(
    ('content', 'warning'),
    [
        (with_times('t', 0, 1, 2), '--time-unit'),
        (with_times('aika', 0, 0.1, 0.2), '--time-column'),
        ('sim_time,wall_time,x\n0,5,1\n0.1,5.2,0', "'sim_time', not 'wall_time'; --time-column"),
        ('time in ms and more\n0 1\n0.5 2', 'does not name 2 columns'),
        ('t_ms\tx\n0\t1,234\n10\t1,235', "'1,234' is read as a thousands separator"),
        ('t,x,y\n0,1,2 kg\n0.1,2,3 kg', "'y' is left out: it holds '2 kg'"),
        ('t,x,y\n0,1,\n0.1,2,', "'y' is left out: it is empty"),
        ('t,x (°)\n0,1\n0.1,2'.encode('cp1252'), 'Windows-1252'),
    ],
)
def test_no_guess_is_silent(read, content, warning):
    (said,) = read(content)[0].warnings
    assert warning in said


def test_every_skipped_row_is_counted_by_cause(read):
    odd = ['0.02,9,9', '0.015,9,9', '0.03,oops,9', '0.04,9', '0.05,9,9,9', '0.06,,', HEADER]
    recording, samples = read('\n'.join([CLEAN, *odd, '60,nan,7', 'Total,9,9', 'Signed, Kim']))
    assert [sample.stamp_ns for sample in samples] == [*STAMPS, 60 * 10**9]
    assert math.isnan(samples[-1].values[0])
    expected = {
        'skipped: repeated stamp': 1,
        'skipped: stamp out of order': 1,
        "skipped: not a number in 'x'": 1,
        'skipped: too few cells': 1,
        'skipped: too many cells': 1,
        'skipped: selected cells are empty': 1,
        'skipped: no readable time': 3,
    }
    assert recording.counts == expected
    assert len(list(recording.samples())) == len(samples)
    assert recording.counts == expected


def test_a_bad_first_row_is_not_taken_for_the_header(read):
    recording, samples = read('t,x\n#N/A,oops\n0,1\n0.1,2')
    assert samples[0].layout.channels == ('x',)
    assert recording.counts == {'skipped: no readable time': 1}


@pytest.mark.parametrize(
    ('content', 'options', 'cause'),
    [
        ('', {}, 'is empty'),
        (HEADER, {}, 'no row holds a time and a number'),
        (b'PK\x03\x04...', {}, 'export it as CSV'),
        (bytes(range(256)), {}, 'neither a bag nor a table'),
        ('x' * (MAX_LINE + 1), {}, 'over the limit'),
        ('\n'.join([','.join(['0.5'] * 1026), ','.join(['0.6'] * 1026)]), {}, 'limit of 1024'),
        ('t,x\n0,1,1,5\n0,2,2,5', {}, 'names 2 columns but the rows have 4'),
        (with_times('t', 0.3, 0.2, 0.1), {}, 'time runs backwards'),
        ('time,x,y\n01/02/2024 10:00,1,2', {}, "'01/02/2024 10:00', which is neither"),
        (CLEAN, {'fields': ['xx']}, "did you mean 'x'"),
        (CLEAN, {'fields': ['!x', '!y']}, 'no column of numbers'),
        (CLEAN, {'time_column': 'tim'}, "did you mean 'time'"),
        (CLEAN, {'time_unit': 'weeks'}, '--time-unit must be'),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_cause(read, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **options)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False)] * 2), min_size=2, max_size=8),
    st.sampled_from([',.', ';.', ';,', '\t.', ' .', '|.']),
    st.sampled_from(['utf-8', 'utf-8-sig', 'utf-16']),
    st.booleans(),
)
def test_numbers_survive_any_dialect(read, rows, dialect, encoding, header):
    table = [['t', 'a', 'b']] * header + [[n / 16, *row] for n, row in enumerate(rows)]
    lines = [dialect[0].join(str(cell).replace('.', dialect[1]) for cell in row) for row in table]
    _, samples = read('\n'.join(lines).encode(encoding))
    assert [tuple(sample.values) for sample in samples] == rows
    assert samples[-1].stamp_ns == (len(rows) - 1) * 62_500_000


@given(st.lists(st.lists(st.text('ab,"', min_size=1), min_size=1), min_size=1))
def test_rows_are_split_as_the_csv_module_wrote_them(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    assert list(split_rows(text.getvalue().splitlines(), ',')) == rows


PIECES = [*'0179.,;\t "#-e\n\n\0', 'time', 'nan', 'inf', '1e999', '12:00', '2024-01-01', 'ns']


@given(st.integers(0, len(CLEAN)), st.integers(0, 20), st.lists(st.sampled_from(PIECES)))
def test_a_mangled_table_is_read_or_refused(read, start, length, pieces):
    with suppress(InputError):
        _, samples = read(CLEAN[:start] + ''.join(pieces) + CLEAN[start + length :])
        assert samples
        assert all(len(sample.values) == len(sample.layout.channels) for sample in samples)
