"""The sampler's CPU for a whole mobile manipulator, beside empty subscribers on its topics."""

import sys
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean

from apjsc_ros.harness.confine import confined_environment
from benchmarks.forwarder import FORWARDER
from benchmarks.rig import ACTOR, bench, cpu_seconds, free_address
from benchmarks.table import print_table

ROOT = Path(__file__).parents[1]
CONFIG = ['--params-file', str(ROOT / 'config/mobile_robot.yaml')]
TOPICS = {
    '/tf': 'tf2_msgs/msg/TFMessage',
    '/joint_states': 'sensor_msgs/msg/JointState',
    '/odom': 'nav_msgs/msg/Odometry',
    '/gps/fix': 'sensor_msgs/msg/NavSatFix',
}
WARM_UP, SECONDS = 25, 30


def run(recordings: Path) -> None:
    if find_spec('tf2_msgs') is None:
        print('Skipped: needs tf2_msgs')
        return
    header = ['Link', 'Sampler, share of a core', 'Empty subscribers', 'Ratio']
    print_table([*header, 'Share kept by the worst item of a topic, mean'], [_measure('radio')])


def _measure(link: str) -> list[object]:
    with bench() as running:
        (host, base), (_, radio) = free_address(), free_address()
        at_base = ['env', f'ROS_DOMAIN_ID={confined_environment()["ROS_DOMAIN_ID"]}']
        running.node('estimator', {'udp.listen': f'{host}:{base}'}, {}, at_base, CONFIG)
        running.run([*FORWARDER, str(radio), f'{host}:{base}', link])
        robot = [sys.executable, '-m', 'support.manipulator_node', str(time.time_ns())]
        running.run(['env', '-C', str(ROOT / 'test'), *robot])
        children = [
            running.node('sampler', {'udp.peer': f'{host}:{radio}'}, extra=CONFIG),
            running.run([*ACTOR, 'empty', ','.join(TOPICS.values()), ','.join(TOPICS)]),
        ]
        running.serve(WARM_UP)
        before = list(map(cpu_seconds, children))
        running.serve(SECONDS)
        ours, bare = (cpu_seconds(child) - then for child, then in zip(children, before))
        reports = [running.reports[f'/apjsc_sampler: {topic}'] for topic in TOPICS]
    kept = fmean(float(report['share_kept']) for report in reports)
    shares = f'{ours / SECONDS:.1%}', f'{bare / SECONDS:.1%}'
    return [link, *shares, f'**{ours / bare:.2f}**', f'{kept:.1%}']
