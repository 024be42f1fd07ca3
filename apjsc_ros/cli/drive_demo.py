"""``apjsc demo --drive``: goals one way and the pose the other, over one narrow, keyed link."""

import argparse
import dataclasses
import math
import os
import socket
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apjsc_ros.cli.flags import from_flags, given_flags, link_from_flags
from apjsc_ros.cli.terminal import print_json
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.harness.confine import confined_environment
from apjsc_ros.harness.forwarder import Forwarder, forwarding
from apjsc_ros.harness.processes import Processes
from apjsc_ros.nodes.links.keys import write_key
from apjsc_ros.nodes.main import require_ros
from apjsc_ros.nodes.runtime.stop import Stop
from apjsc_ros.nodes.settings import PlayerSettings
from apjsc_ros.offline.plots import check_plot, plot_drive
from apjsc_ros.sources.round_trips import open_medium

if TYPE_CHECKING:
    from apjsc_ros.harness.drive_demo import DriveNode

ROBOT = 'rover'
GOALS = [(2.0, 1.0), (3.0, -1.0), (1.0, -1.5)]  # metres
POSE = {'policy': 'bounded', 'tolerance': 0.05}
PRESET, RATE = 'radio', 2000  # of the link, in bytes a second
SECONDS = 90  # after which it gives up


def run(args: argparse.Namespace) -> int:
    if args.recording or args.params_file:
        raise InputError('--drive simulates its robot, so it takes no recording or parameter file')
    args.preset = given_flags(args, ChannelSettings).get('preset', PRESET)
    settings, link = from_flags(args, Settings, **POSE), link_from_flags(args, rate=RATE)
    seconds = PlayerSettings(duration=args.duration).duration or SECONDS
    check_plot(args.plot)
    os.environ.update(confined_environment())
    require_ros()
    width = f'{link.rate:,.0f} bytes a second' if link.rate else 'no bottleneck'
    title = f'one encrypted link with {width} and {link.loss:.0%} loss'
    if not args.json:
        print(f'Driving a simulated robot to {len(GOALS)} goals over {title}...', flush=True)
    node, forwarder, elapsed = _run_nodes(settings, link, seconds)
    if not node.finished:  # Ctrl-C
        return 0
    if node.reached < len(GOALS):
        raise InputError(f'the robot reached {node.reached} of {len(GOALS)} goals in {seconds:g} s')
    errors = sorted(map(math.dist, node.driven, node.seen))
    figures = {
        'goals_sent': len(node.sent),
        'goals_taken': len(node.taken),
        'delays': [taken - sent for sent, taken in zip(node.sent, node.taken)],
        'distance_left': math.dist(node.driven[-1], GOALS[-1]),
        'median_error': errors[len(errors) // 2],
        'bytes_per_second': [each / elapsed for each in forwarder.carried],
    }
    plot_drive(node.driven, node.seen, GOALS, args.plot, f'Driven over {title}')
    if args.json:
        print_json(figures)
    else:
        print(_summary(figures, args.plot))
    return 0


def _run_nodes(
    settings: Settings, link: ChannelSettings, seconds: float
) -> tuple['DriveNode', Forwarder, float]:
    """Return also the seconds for which the link was in use."""
    from apjsc_ros.harness.drive_demo import DriveNode
    from apjsc_ros.nodes.runtime.node import spin

    port = _free_port()
    with (
        tempfile.TemporaryDirectory(prefix='apjsc-') as folder,
        forwarding(port, open_medium(link)) as forwarder,
        Processes() as processes,
    ):
        os.environ['ROS_HOME'] = folder  # where the base keeps the counters of its keys
        write_key(key := Path(folder, 'robots.key'), ROBOT)
        both = {'link': 'udp', 'udp.key_file': str(key)}
        base = {'udp.listen': f'127.0.0.1:{port}', 'commands': 'goal_pose', 'rate': 50}
        robot = {'udp.peer': f'127.0.0.1:{forwarder.near.getsockname()[1]}', 'accept': 'goal_pose'}
        processes.node('estimator', both | base)
        processes.node('sampler', both | robot | {'topic': '/pose'} | dataclasses.asdict(settings))
        arguments = ['--ros-args', '--log-level', 'warn']
        node = spin(lambda: DriveNode(processes, ROBOT, GOALS, seconds), Stop(), arguments)
        return node, forwarder, time.monotonic() - forwarder.first_heard


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(('127.0.0.1', 0))
        return int(probe.getsockname()[1])


def _summary(figures: dict[str, Any], plot: Path) -> str:
    delays, (up, down) = figures['delays'], figures['bytes_per_second']
    return (
        f'Goals    {figures["goals_sent"]} sent, and {figures["goals_taken"]} taken by the robot '
        f'after {", ".join(f"{delay:.2f}" for delay in delays)} s\n'
        f'Robot    {figures["distance_left"]:.2f} m from the last when the base saw it there\n'
        f'Estimate {figures["median_error"]:.3f} m from the robot, at the median\n'
        f'Link     {up:,.0f} bytes a second from the robot and {down:,.0f} to it, with headers\n'
        f'Wrote {plot}'
    )
