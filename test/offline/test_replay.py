import csv
import json
import math
import os
import subprocess
import sys
import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from apjsc_ros.cli import terminal
from apjsc_ros.cli.main import main
from apjsc_ros.core.wire import overhead
from support.recordings import (
    EPOCH,
    POSE,
    ROS1,
    ROS2,
    STEP,
    pose,
    poses,
    real,
    write_ros1,
    write_ros2,
)

CASE = ['--tolerance', '0.01', '--policy', 'event']


@pytest.fixture
def bag(tmp_path):
    return write_ros2(tmp_path / 'bag', poses(300))


@pytest.fixture
def table(tmp_path):
    return write_sine(tmp_path / 'sine.csv', 300)


@pytest.fixture
def replay(capsys):
    def replay(*words):
        assert main(['replay', *map(str, words), '--json']) == 0
        return json.loads(capsys.readouterr().out)

    return replay


@pytest.fixture
def refusal(capsys):
    def refusal(*words):
        assert main(['replay', *map(str, words)]) == 2
        out, error = capsys.readouterr()
        assert not out and error.count('\n') == 1
        return error

    return refusal


def write_sine(path, count, name='x', rate=100):
    rows = ''.join(f'{index / rate},{math.sin(index / 30)}\n' for index in range(count))
    path.write_text(f'time,{name}\n{rows}')
    return path


def rows_of(path):
    return list(csv.reader(path.read_text().splitlines()))


def messages_of(path):
    with AnyReader([path]) as reader:
        return [
            (each.topic, time, reader.deserialize(data, each.msgtype))
            for each, time, data in reader.messages()
        ]


def test_errors_are_those_of_the_written_estimate_at_every_input(replay, table, tmp_path):
    output = tmp_path / 'estimate.csv'
    report = replay(table, '--tolerance', 0.01, '--loss', 0.3, '--seed', 2, '--output', output)
    header, *rows = rows_of(output)
    truth = rows_of(table)[1:]
    assert header == ['time', 'x']
    assert [float(row[0]) for row in rows] == [float(row[0]) for row in truth]
    errors = [abs(float(row[1]) - float(true[1])) for row, true in zip(rows, truth)]
    assert report['max_error'] == max(filter(math.isfinite, errors))
    assert report['within_tolerance'] == sum(error <= 0.01 for error in errors) / 300 < 1
    assert 0 < report['delivered'] < report['transmissions'] < report['samples'] == 300


def test_savings_count_headers_and_acks(replay, bag):
    report = replay(bag, *CASE, '--fields', 'pose.position', '--loss', 0.2)
    sent, size = report['transmissions'], report['bytes']
    feedback = report['feedback_bytes'] + overhead.UDP * report['feedback_packets']
    assert feedback and report['udp_bytes'] == size + overhead.UDP * sent + feedback
    calls = overhead.SERVICE_CALL * report['delivered']
    assert report['dds_bytes'] == size + overhead.DDS * sent + calls
    message = len(ROS2.serialize_cdr(pose(0), POSE))
    assert report['everything']['udp_bytes'] == 300 * (message + overhead.UDP)
    assert report['selected']['bytes'] == 300 * 4 * 8


def test_the_summary_names_its_links_and_what_was_skipped(replay, table, capsys):
    table.write_text(table.read_text().replace('time,x', 'time,[bold]x') + 'The end\n')
    report = replay(table, *CASE)
    assert report['counts'] == {'skipped: no readable time': 1}
    assert main(['replay', str(table), *CASE]) == 0
    out, error = capsys.readouterr()
    assert f'packets {report["transmissions"]} 300' in ' '.join(out.split())
    assert all(text in out for text in ('[bold]x', 'link:=udp', 'Fast DDS', '100.0%'))
    assert error.splitlines() == [
        "apjsc replay: time is column 'time', in seconds",
        'apjsc replay: 1 skipped: no readable time',
    ]


def test_gaps_and_jumps_back_are_ordinary(replay, tmp_path):
    indexes = [*range(100), *range(9000, 9100), *range(100)]
    records = [('/pose', EPOCH + place * STEP, pose(index)) for place, index in enumerate(indexes)]
    report = replay(write_ros2(tmp_path / 'bag', records), *CASE)
    assert (report['samples'], report['within_tolerance']) == (300, 1)
    assert report['counts'] == {f'restarted: time jumped {way}': 1 for way in ('ahead', 'back')}


@pytest.mark.parametrize('version', [1, 2])
def test_the_estimate_as_a_bag_lines_up_with_the_original(replay, bag, tmp_path, version):
    source = bag if version == 2 else write_ros1(tmp_path / 'old.bag', poses(300, store=ROS1))
    output = tmp_path / 'estimate.mcap'
    replay(source, *CASE, '--fields', 'pose.position', '--output', output)
    written = messages_of(output)
    assert [each[:2] for each in written] == [('/pose/estimate', t) for _, t, _ in poses(300)]
    for index, (_, _, message) in enumerate(written):
        assert astuple(message.header) == astuple(pose(index).header)
        assert message.pose.position.x == pytest.approx(pose(index).pose.position.x, abs=0.01)
        assert math.isnan(message.pose.orientation.w)


def test_a_table_becomes_a_bag_of_named_numbers(replay, table, tmp_path):
    replay(table, *CASE, '--output', tmp_path / 'estimate.mcap')
    topic, time, message = messages_of(tmp_path / 'estimate.mcap')[30]
    assert (topic, time, message.name) == ('/table/estimate', 30 * STEP, ['x'])
    assert message.position[0] == pytest.approx(math.sin(1), abs=0.01)


def test_a_joint_that_appears_later_gets_a_column(replay, tmp_path):
    def joints(index, **positions):
        arrays = np.array(list(positions.values())), np.empty(0), np.empty(0)
        kind = ROS2.types['sensor_msgs/msg/JointState']
        return '/joints', EPOCH + index * STEP, kind(pose(index).header, list(positions), *arrays)

    source = write_ros2(tmp_path / 'bag', [joints(0, a=1.0), joints(1, b=2.0, a=1.0)])
    replay(source, *CASE, '--output', tmp_path / 'estimate.csv', '--plot', tmp_path / 'plot.png')
    header, first, second = rows_of(tmp_path / 'estimate.csv')
    assert len(header) == 3 and first[2] == 'nan'
    assert list(map(float, second[1:])) == pytest.approx([1, 2], abs=0.01)
    replay(source, *CASE, '--output', tmp_path / 'estimate.mcap')
    message = messages_of(tmp_path / 'estimate.mcap')[1][2]
    assert dict(zip(message.name, message.position)) == pytest.approx({'a': 1, 'b': 2}, abs=0.01)


def test_names_stay_text_in_tables_and_plots(replay, tmp_path):
    name = r'=cmd($\oops$)'
    files = ['--output', tmp_path / 'estimate.csv', '--plot', tmp_path / 'plot.svg']
    replay(write_sine(tmp_path / 'sine.csv', 20, name), *CASE, *files)
    assert rows_of(tmp_path / 'estimate.csv')[0] == ['time', "'" + name]
    assert 'oops' in (tmp_path / 'plot.svg').read_text()  # as maths, it would not parse


def test_the_input_is_never_overwritten(refusal, bag, table, tmp_path):
    before = bag.read_bytes(), table.read_bytes()
    (tmp_path / 'link.png').symlink_to(table)
    os.link(table, tmp_path / 'twin.csv')
    assert 'would overwrite' in refusal(bag.parent, *CASE, '--output', bag)
    assert 'would overwrite' in refusal(table, *CASE, '--output', tmp_path / 'twin.csv')
    assert 'would overwrite' in refusal(table, *CASE, '--plot', tmp_path / 'link.png')
    assert (bag.read_bytes(), table.read_bytes()) == before


@pytest.mark.parametrize('name', ['estimate.csv', 'estimate.mcap'])
def test_a_failed_run_leaves_the_old_output_and_nothing_else(refusal, tmp_path, name):
    table = write_sine(tmp_path / 'sine.csv', 500)
    table.write_text(table.read_text() + 'x' * 2_000_000)
    (tmp_path / name).write_text('old')
    assert 'over the limit' in refusal(table, *CASE, '--output', tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {'sine.csv', name}
    assert (tmp_path / name).read_text() == 'old'


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        ([*CASE, '--output', 'estimate.txt'], '.csv or .mcap'),
        ([*CASE, '--plot', 'plot'], '.png'),
        ([*CASE, '--output', 'nowhere/estimate.csv'], 'there is no folder'),
        ([*CASE, '--time-unit', 'ms'], 'are for tables'),
    ],
)
def test_refusals_are_one_line(refusal, bag, words, cause):
    assert cause in refusal(bag, *words)


def test_memory_does_not_grow_with_a_table(replay, tmp_path):
    peaks = []
    for count in (100, 2250, 4500):  # the first run imports; 450 s fill all that is remembered
        table = write_sine(tmp_path / 'sine.csv', count, rate=5)
        tracemalloc.start()
        replay(table, '--tolerance', 10, '--heartbeat', 5, '--output', tmp_path / 'estimate.csv')
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 2250 * 16  # less than one float for each further row


def test_a_terminal_gets_a_progress_bar(replay, table, capsys, monkeypatch):
    quiet = replay(table, *CASE)
    monkeypatch.setattr(terminal, 'PATIENCE', 0)
    monkeypatch.setattr(sys.stderr, 'isatty', lambda: True)
    monkeypatch.setenv('TERM', 'xterm')
    assert main(['replay', str(table), *CASE, '--json']) == 0
    out, error = capsys.readouterr()
    assert 'replaying' in error
    assert json.loads(out) == quiet


def test_a_table_needs_no_optional_library_and_no_ros(table):
    absent = 'dict.fromkeys(["rosbags", "mcap", "rich", "matplotlib", "rclpy"])'
    code = (
        f'import sys; sys.modules.update({absent}); import apjsc_ros.cli.main as m; exit(m.main())'
    )
    command = [sys.executable, '-c', code, 'replay', str(table), *CASE]
    assert '300 samples' in subprocess.check_output(command, text=True, timeout=60)


@pytest.mark.parametrize(
    ('policy', 'order', 'packets'),
    [
        ('deadband', 0, 2761),
        ('dead_reckoning', 1, 419),
        ('dead_reckoning', 2, 258),
        ('event', 1, 547),
        ('event', 2, 336),
        ('event', 3, 379),
    ],
)
def test_counts_on_real_odometry_match_an_independent_prototype(replay, policy, order, packets):
    case = ['--topic', '/jackal_velocity_controller/odom', '--fields', 'pose.pose.position']
    report = replay(real('jackal.bag'), *case, *CASE, '--policy', policy, '--order', order)
    assert report['transmissions'] == pytest.approx(packets, rel=0.03)
    assert report['within_tolerance'] == 1
