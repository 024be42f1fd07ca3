"""PX4 and ArduPilot logs, and JSON in MCAP, from files that are packed here."""

import io
import json
import math
import struct
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.cli.main import main
from apjsc_ros.core.errors import InputError

pytest.importorskip('pyulog')
mavlink = pytest.importorskip('pymavlink.dialects.v20.ardupilotmega')
Writer = pytest.importorskip('mcap.writer').Writer

RAMP = [n / 4 for n in range(8)]
TURN = [0.5, 0.5, -0.5, 0.5]
EPOCH = 1_700_000_000


def microseconds(row):
    return 5_000_000 + 20_000 * row


def ulog(values=RAMP):
    def record(kind, body):
        return struct.pack('<Hc', len(body), kind) + body

    data = b'ULog\x01\x12\x35\x01' + bytes(8)
    fields = b'uint64_t timestamp;uint64_t timestamp_sample;float x;float[4] q;char[2] label;'
    data += record(b'F', b'pose:' + fields) + record(b'F', b'imu:uint64_t timestamp;int16_t x;')
    for number, (name, instance) in enumerate([(b'pose', 0), (b'imu', 0), (b'imu', 1)]):
        data += record(b'A', struct.pack('<BH', instance, number) + name)
    for row, x in enumerate(values):
        now = microseconds(row)
        data += record(b'D', struct.pack('<HQQ5f2s', 0, now, now - 9, x, *TURN, b'ok'))
        data += b''.join(record(b'D', struct.pack('<HQh', 1 + n, now, n)) for n in (0, 1))
    return data


def dataflash(values=RAMP):
    def record(kind, form, *fields):
        return b'\xa3\x95' + struct.pack(f'<B{form}', kind, *fields)

    def declare(kind, size, *texts):
        return record(0x80, 'BB4s16s64s', kind, size, *texts)

    data = declare(0x80, 89, b'FMT', b'BBnNZ', b'Type,Length,Name,Format,Columns')
    data += declare(1, 44, b'FMTU', b'QBNN', b'TimeUS,FmtType,UnitIds,MultIds')
    data += declare(2, 31, b'POSE', b'Qfffff', b'TimeUS,x,Q1,Q2,Q3,Q4')
    data += declare(3, 14, b'IMU', b'QBc', b'TimeUS,I,x')
    data += record(1, 'QB16s16s', 0, 3, b's#-', b'F--')
    for row, x in enumerate(values):
        data += record(2, 'Q5f', microseconds(row), x, *TURN)
        data += b''.join(record(3, 'QBh', microseconds(row), n, 100 * n) for n in (0, 1))
    return data


def tlog(values=RAMP):
    data = b''
    for row, x in enumerate(values):
        pose = mavlink.MAVLink_att_pos_mocap_message(microseconds(row), TURN, x, 0, 0, [0] * 21)
        huds = [(1 + n, mavlink.MAVLink_vfr_hud_message(n, 0, 0, 0, 0, 0)) for n in (0, 1)]
        for system, message in [(1, pose), *huds]:
            packet = message.pack(mavlink.MAVLink(None, system, 1), force_mavlink1=system == 2)
            data += struct.pack('>Q', EPOCH * 10**6 + 21_000 * row) + packet
    return data


def mcap(topics):
    writer = Writer(file := io.BytesIO())
    writer.start()
    for topic, messages in topics.items():
        channel = writer.register_channel(topic, 'json', 0)
        for row, message in enumerate(messages):
            data = message if isinstance(message, bytes) else json.dumps(message).encode()
            writer.add_message(channel, EPOCH * 10**9 + 21_000_000 * row, data, 0)
    writer.finish()
    return file.getvalue()


def json_mcap(values=RAMP):
    stamps = [{'sec': 5, 'nsec': 20_000_000 * row} for row in range(len(values))]
    poses = [{'timestamp': t, 'x': x, 'q': TURN, 'frame': 'a'} for t, x in zip(stamps, values)]
    return mcap({'/pose': poses, 'depth sensor': [{'d': 1}, {'d': 2}]})


LOGS = {
    'a.ulg': (ulog, 'pose', ['x', 'q']),
    'a.BIN': (dataflash, 'pose', ['x', 'Q*']),
    'a.tlog': (tlog, 'ATT_POS_MOCAP', ['x', 'q']),
    'a.mcap': (json_mcap, '/pose', ['x', 'q']),
}
each_log = pytest.mark.parametrize('name', LOGS)


@each_log
@given(values=st.lists(st.floats(width=32, allow_nan=False), min_size=1, max_size=6))
def test_numbers_times_and_quaternions_survive(read, name, values):
    write, topic, fields = LOGS[name]
    recording, samples = read(write(values), fields, name, topic=topic)
    layout = samples[0].layout
    (start,), place = layout.rotations, layout.channels.index('x')
    assert [each.values[place] for each in samples] == values
    assert samples[0].values[start : start + 4] == TURN
    assert [each.stamp_ns for each in samples] == [
        1000 * microseconds(n) for n in range(len(values))
    ]
    assert recording.length == len(values)
    assert not recording.warnings and not recording.counts


@each_log
def test_times_and_text_are_no_channels_and_the_name_does_not_matter(read, name):
    write, topic, _ = LOGS[name]
    recording, samples = read(write(), name='renamed', topic=topic)
    channels = samples[0].layout.channels
    assert not [each for each in channels if 'time' in each.lower() or 'label' in each]
    assert read(write(), name=name, topic=recording.topic)[1] == samples


@each_log
def test_refusals_list_the_messages(read, name):
    write, topic, _ = LOGS[name]
    with pytest.raises(InputError, match=f'(?i)--topic: .*{topic.strip("/")}'):
        read(write(), name=name)
    with pytest.raises(InputError, match=r'did you mean|there is'):
        read(write(), name=name, topic=topic + 'x')
    with pytest.raises(InputError, match='are for tables'):
        read(write(), name=name, topic=topic, sample_rate=10)


@pytest.mark.parametrize(
    ('name', 'message', 'second'),
    [('a.ulg', 'imu', 'imu_1'), ('a.BIN', 'IMU', 'IMU_1'), ('a.tlog', 'VFR_HUD', 'VFR_HUD_2')],
)
def test_instances_are_never_merged(read, name, message, second):
    data = LOGS[name][0]()
    recording, samples = read(data, name=name, topic=message)
    assert [each.values[0] for each in samples] == [0] * 8
    assert f'--topic also takes {second}' in recording.warnings[0]
    assert [each.values[0] for each in read(data, name=name, topic=second)[1]] == [1] * 8


@pytest.mark.parametrize(('name', 'topic'), [('a.tlog', 'VFR_HUD_1'), ('a.mcap', 'depth sensor')])
def test_a_message_with_no_stamp_has_the_time_of_the_log(read, name, topic):
    _, samples = read(LOGS[name][0](), name=name, topic=topic)
    assert samples[1].stamp_ns == EPOCH * 10**9 + 21_000_000


@pytest.mark.parametrize('name', ['a.BIN', 'a.tlog'])
def test_damage_costs_only_its_own_messages(read, name):
    write, topic, _ = LOGS[name]
    values = [n / 4 for n in range(2000)]
    data, hole = write(values), len(write(values[:1000])) + 15
    recording, samples = read(data[:hole] + data[hole + 6 : -5], ['x'], name, topic=topic)
    assert [each.values[0] for each in samples] == values[:1000] + values[1001:]
    assert ['damaged' in each for each in recording.warnings] == [True, False]
    assert 'cut short' in recording.warnings[1]


@each_log
@given(start=st.integers(0, 2000), length=st.integers(0, 40), junk=st.binary(max_size=8))
def test_a_mangled_log_is_read_or_refused(read, name, start, length, junk):
    write, topic, _ = LOGS[name]
    data = write()
    start %= len(data)
    with suppress(InputError):
        _, samples = read(data[:start] + junk + data[start + length :], name=name, topic=topic)
        assert all(len(each.values) == len(each.layout.channels) for each in samples)


def test_json_fields_come_and_go(read):
    messages = [
        {'a': 1, 'id': 'p'},
        b'{',
        {'a': None, 'b': {'c': [True]}},
        {'id': 'q'},
        {'a': 9**999},
    ]
    recording, samples = read(mcap({'/t': messages}), name='a.mcap')
    assert samples[0].layout.channels == ('a', 'b.c[0]')
    assert math.isnan(samples[0].values[1])
    assert [each.values for each in samples[1:]] == [[1, 1]]
    assert recording.counts['skipped: undecodable message'] == 2
    assert recording.warnings == ['id changes, but the messages are read as one series']


@each_log
def test_replay_prints_only_json(tmp_path, capsys, name):
    write, topic, _ = LOGS[name]
    (path := tmp_path / name).write_bytes(write())
    flags = ['--topic', topic, '--tolerance', '0.1', '--json', '--output', tmp_path / 'out.mcap']
    assert main(['replay', *map(str, [path, *flags])]) == 0
    output = capsys.readouterr()
    assert (json.loads(output.out)['samples'], json.loads(output.out)['warnings']) == (8, [])
    assert output.err.startswith('apjsc replay: time is field')


@pytest.mark.parametrize(('name', 'library'), [('a.ulg', 'pyulog'), ('a.tlog', 'pymavlink')])
def test_a_library_is_needed_only_for_its_own_logs(tmp_path, name, library):
    (tmp_path / name).write_bytes(LOGS[name][0]())
    (tmp_path / 'a.csv').write_text('t,x\n0,1\n0.1,2')
    script = f"""
import sys
sys.modules.update(pyulog=None, pymavlink=None)
from apjsc_ros.cli.main import main
for file, status in [('a.csv', 0), ({name!r}, 2)]:
    assert main(['replay', {str(tmp_path)!r} + '/' + file, '--tolerance', '1']) == status
"""
    result = subprocess.run(
        [sys.executable, '-c', script], capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 0, result.stderr
    assert f'this needs {library}: pip install {library}' in result.stderr
