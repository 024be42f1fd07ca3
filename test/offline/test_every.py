"""What replay reports under delivery: every."""

import json
import re

import pytest

from apjsc_ros.cli.main import main
from apjsc_ros.core.wire.ordered import MAX_QUEUED, MAX_SIZE
from support.recordings import EPOCH, ROS2, STEP, poses, write_ros2

STRING = ROS2.types['std_msgs/msg/String']


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(records, *words):
        bag = write_ros2(tmp_path / f'bag{len(list(tmp_path.iterdir()))}', records)
        assert main(['replay', str(bag), *map(str, words)]) == 0
        return capsys.readouterr().out

    return replay


def lines(count):
    """Pairs of equal ones that were logged at one instant, and a last one much later."""
    times = [EPOCH + number // 2 * STEP for number in range(count - 1)] + [EPOCH + 30 * 10**9]
    return [('/log', time, STRING('the same')) for time in times]


def test_equal_messages_all_arrive_over_a_radio(replay):
    out = replay(lines(101), '--delivery', 'every', '--preset', 'radio')
    assert '100 published in order, 0 lost, 1 on their way at the end' in out
    assert 'tolerance' not in out


def test_what_overflows_or_is_too_large_is_counted(replay):
    out = replay(lines(MAX_QUEUED + 30), '--delivery', 'every', '--loss', 1, '--json')
    assert json.loads(out)['messages'] == {'published': 0, 'lost': 30, 'waiting': MAX_QUEUED}
    records = [('/log', EPOCH, STRING('x' * MAX_SIZE)), ('/log', EPOCH + STEP, STRING('x'))]
    out = replay(records, '--delivery', 'every', '--json')
    assert json.loads(out)['messages'] == {'published': 1, 'lost': 1, 'waiting': 0}


def test_a_parameter_file_may_have_it_beside_estimates(replay, tmp_path):
    (file := tmp_path / 'robot.yaml').write_text(
        '/**:\n  ros__parameters:\n    streams: [pose, log]\n'
        '    pose: {tolerance: 0.1}\n    log: {delivery: every}\n'
    )
    out = replay(sorted([*poses(), *lines(21)], key=lambda each: each[1]), '--params-file', file)
    assert (
        re.search(r'/log +each message +[1-9]', out)
        and '/log: 21 published in order, 0 lost' in out
    )
