"""The bag that the README's first example starts from."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.cli.main import main
from apjsc_ros.offline.example import world


def test_the_example_is_planned_and_replaces_no_other_file(tmp_path, monkeypatch, capsys):
    pytest.importorskip('rosbags')
    monkeypatch.chdir(tmp_path)
    assert main(['example']) == main(['example']) == 0
    command = capsys.readouterr().out.splitlines()[-1].split()
    assert main([*command[1:], '--json']) == 0
    plan = json.loads(capsys.readouterr().out)
    kept = {each['topic']: each['within_tolerance'] for each in plan['streams']}
    assert min(kept[name] for name in ('/tf', '/odom', '/imu', '/joint_states')) > 0.99
    others = {each['topic'] for each in plan['left_out']} | kept.keys()
    assert others >= {'/tf_static', '/scan', '/map', '/cmd_vel'}
    assert not plan['warnings']

    (tmp_path / 'mine.mcap').write_text('mine')
    assert main(['example', 'mine.mcap']) == main(['example', 'mine.bag']) == 2
    assert (tmp_path / 'mine.mcap').read_text() == 'mine'


@given(st.floats(0, world.LAP))
def test_the_robot_moves_as_it_says_and_its_scan_ends_on_the_map(time):
    now, later = world.motion(time), world.motion(time + 1e-5)
    heading = np.exp(1j * now.heading)
    step = complex(later.x - now.x, later.y - now.y)
    assert step / 1e-5 == pytest.approx(now.speed * heading, abs=1e-4)
    turn = np.angle(np.exp(1j * later.heading) / heading)
    assert turn / 1e-5 == pytest.approx(now.turn_rate, abs=1e-4)

    bearings = np.linspace(-3, 3, 20)
    ranges = world.ranges(now, bearings)
    ends = complex(now.x, now.y) + ranges * heading * np.exp(1j * bearings)
    rows, columns = np.nonzero(world.occupancy(0.05))
    cells = complex(*world.BOXES[0, :2]) + 0.05 * (columns + 0.5 + 1j * (rows + 0.5))
    assert ranges.min() > world.TRACK / 2
    assert abs(ends[:, None] - cells).min(axis=1).max() < 0.05
