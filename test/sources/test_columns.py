"""Headers of several rows, lists in cells, and quaternions."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.core.errors import InputError

VICON = """Trajectories
200
,,Arm:Elbow,,,Arm:Wrist,,
Frame,Sub Frame,X,Y,Z,X,Y,Z
,,mm,mm,mm,mm,mm,mm
7,0,1,2,3,4,5,6
8,0,2,2,3,4,5,6
9,0,3,2,3,4,5,6
"""
MOTIVE = """Format Version,1.23,Capture Frame Rate,240.000000,Export Frame Rate,120.000000

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body
,Name,Cart,Cart,Cart,Cart,Cart,Cart
,ID,7F,7F,7F,7F,7F,7F
,,Rotation,Rotation,Rotation,Rotation,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y
0,0.000,0,0,0.6,0.8,1,2
1,0.008,0,0,0.6,0.8,3,4
"""


def test_vicon(read):
    _, samples = read(VICON)
    names = tuple(f'Arm:{marker}.{axis}' for marker in ('Elbow', 'Wrist') for axis in 'XYZ')
    assert samples[0].layout.channels == names
    assert [each.stamp_ns for each in samples] == [35_000_000, 40_000_000, 45_000_000]
    assert read(VICON, ['Arm:Wrist'])[1][0].values == [4, 5, 6]


UNITS = st.sampled_from(
    ['', '-', 'mm', 'deg', 'rad', 'N', 'N.mm', 'mm/s²', 'V', '°', '%', 'counts']
)


@settings(max_examples=25)
@given(st.lists(st.lists(UNITS, min_size=6, max_size=6), max_size=3))
def test_any_rows_of_units_belong_to_the_header(read, rows):
    units = ''.join(f',,{",".join(row)}\n' for row in rows)
    recording, samples = read(VICON.replace(',,mm,mm,mm,mm,mm,mm\n', units))
    assert samples == read(VICON)[1]
    assert not recording.counts and not recording.warnings


def test_vicon_devices_have_sub_frames_and_come_above_other_sections(read):
    rows = ''.join(f'{1 + n // 4},{n % 4},{n}\n' for n in range(12))
    text = f'Devices\n1000\n,,Plate\nFrame,Sub Frame,Fz\n,,N\n{rows}\n{VICON}'
    recording, samples = read(text)
    assert samples[0].layout.channels == ('Plate.Fz',)
    assert [each[:3:2] for each in samples] == [((4 + n) * 10**6, [n]) for n in range(12)]
    assert "save 'Trajectories' as a file" in recording.warnings[0]


def test_motive(read):
    _, samples = read(MOTIVE)
    names = (*(f'Cart.Rotation.{axis}' for axis in 'XYZW'), 'Cart.Position.X', 'Cart.Position.Y')
    assert (samples[0].layout.channels, samples[0].layout.rotations) == (names, (0,))
    assert samples[1][:3:2] == (8_000_000, [0, 0, 0.6, 0.8, 3, 4])


@pytest.mark.parametrize('groups', [',hip,,knee,', ',hip,hip,knee,knee', 'part,hip,hip,knee,knee'])
def test_groups_tell_repeated_names_apart(read, groups):
    _, samples = read(f'{groups}\ntime,x,y,x,y\n0,1,2,3,4\n0.1,1,2,3,4')
    assert samples[0].layout.channels == ('hip.x', 'hip.y', 'knee.x', 'knee.y')


@given(st.permutations(['qx', 'qy', 'qz', 'qw', 'a', 'b']))
def test_a_quaternion_in_any_order_and_any_place(read, names):
    value = {'qx': 0.1, 'qy': 0.7, 'qz': -0.5, 'qw': 0.5, 'a': 3, 'b': 4}
    row = ','.join(str(value[name]) for name in names)
    _, (sample, _) = read(f't,{",".join(names)}\n0,{row}\n0.1,{row}')
    (start,), channels = sample.layout.rotations, sample.layout.channels
    assert list(channels[start : start + 4]) == [name for name in names if 'q' in name]
    assert dict(zip(channels, sample.values)) == value


@pytest.mark.parametrize('names', ['qr,qi,qj,qk', 'Q4,Q1,Q2,Q3', 'Quat W,Quat Z,Quat Y,Quat X'])
def test_other_names_of_a_quaternion(read, names):
    assert read(f't,{names}\n0,1,0,0,0\n0.1,1,0,0,0')[1][0].layout.rotations == (0,)


@given(
    st.lists(st.floats(allow_nan=False), min_size=2, max_size=5),
    st.sampled_from(['"[{}]"', '[{}]', '"({})"', '"array([{}])"', '"array(\'d\', [{}])"']),
    st.sampled_from([', ', ',', ' ']),
    st.sampled_from(',;\t'),
)
def test_a_list_in_a_cell_is_a_channel_for_each_number(read, numbers, form, gap, delimiter):
    cell = form.format(gap.join(map(str, numbers)))
    rows = [['t', 'p', 'z'], ['0.0', cell, '7'], ['0.1', cell, '8']]
    _, samples = read('\n'.join(map(delimiter.join, rows)))
    assert samples[0].layout.channels == (*(f'p[{n}]' for n in range(len(numbers))), 'z')
    assert samples[1][:3:2] == (100_000_000, [*numbers, 8])


def test_lists_of_other_lengths_are_reported(read):
    recording, samples = read('t,x,p\n0,1,"[1, 2]"\n0.1,2,"[1, 2, 3]"')
    assert samples[0].layout.channels == ('x',)
    assert "'p' is left out" in recording.warnings[0]
    steady = ''.join(f'{n / 10},"[1, 2]"\n' for n in range(400))
    recording, samples = read(f't,p\n{steady}40,"[1, 2, 3]"')
    assert (len(samples), recording.counts) == (400, {"skipped: not a number in 'p[0]'": 1})


@given(
    st.sampled_from([VICON, MOTIVE, 't,id,p\n' + '0,a,"[1, 2]"\n0,b,"[3, 4]"\n' * 3]),
    st.integers(0, 300),
    st.integers(0, 20),
    st.lists(st.sampled_from([*'01.,;"[]()\n #', 'Frame', 'topic', 'nan', '1e999']), max_size=8),
    st.sampled_from([None, 10]),
)
def test_a_mangled_export_is_read_or_refused(read, text, start, length, pieces, rate):
    start %= len(text)
    with suppress(InputError):
        _, samples = read(text[:start] + ''.join(pieces) + text[start + length :], sample_rate=rate)
        assert all(len(sample.values) == len(sample.layout.channels) for sample in samples)
