"""A plan through the live nodes."""

import json
import sys

from apjsc_ros.cli.main import main
from support.live import DEMO_KEYS, PATIENCE
from support.robot_bag import write_robot


def test_the_demo_plays_a_plan_for_the_bytes_that_it_promised(live, tmp_path, capsys):
    bag, file = write_robot(tmp_path / 'bag', 12), tmp_path / 'plan.yaml'
    assert main(['plan', str(bag), '--json', '--output', str(file)]) == 0
    planned = json.loads(capsys.readouterr().out)
    flags = ['--params-file', str(file), '--plot', str(tmp_path / 'demo.png'), '--json']
    demo = live.run([sys.executable, '-m', 'apjsc_ros', 'demo', str(bag), *flags])
    assert demo.process.wait(3 * PATIENCE) == 0, demo.output
    played = json.loads(demo.output)
    arrived = [each['topic'] for each in played['streams'] if each['arrived']]
    assert arrived == [each['topic'] for each in planned['streams']]
    assert played.keys() == DEMO_KEYS
    assert played['samples'] > 12 * 60 and played['estimates'] > 12 * 50
    assert 0 < played['rms_error'] < played['max_error'] and played['within_tolerance'] > 0.5
    # Loose, because a busy machine makes a link of jitter; the benchmark has the figure.
    assert played['udp_bytes'] > 0.7 * planned['udp_bytes']
    assert played['udp_bytes'] < planned['everything']['udp_bytes'] / 2
