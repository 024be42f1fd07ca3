"""``apjsc demo`` with a parameter file of several streams."""

import argparse
import dataclasses
import os
from typing import TYPE_CHECKING

from apjsc_ros.cli import recordings
from apjsc_ros.cli.demo_json import print_figures
from apjsc_ros.cli.terminal import percent, print_table
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings
from apjsc_ros.harness.confine import confined_environment
from apjsc_ros.harness.processes import Processes
from apjsc_ros.launching.streams import Setup
from apjsc_ros.nodes.main import require_ros
from apjsc_ros.nodes.runtime.stop import Stop
from apjsc_ros.nodes.settings import PlayerSettings
from apjsc_ros.offline.plots import check_plot, plot_traffic

if TYPE_CHECKING:
    from apjsc_ros.harness.whole_demo import WholeDemoNode

RATE = 50  # estimates a second


def run(args: argparse.Namespace, setup: Setup) -> int:
    duration = PlayerSettings(duration=args.duration).duration
    with recordings.open_several(args, list(setup.streams)) as topics:
        check_plot(args.plot, topics.files)
        streams = setup.streams_in(topics)
    names = list(streams)
    if not topics.duration:
        raise InputError(f'only a bag can be played as several topics, and {topics.path} is none')
    seconds = min(duration or topics.duration, topics.duration)
    os.environ.update(confined_environment())
    require_ros()
    if not args.json:
        print(f'Playing {seconds:.0f} s of {len(names)} topics through the nodes...', flush=True)
    player = {'recording': str(args.recording), 'topics': names, 'duration': duration}
    types = {name: topics.listings[name].type for name in names}
    node = _run_nodes(setup, player | {'subscribers': 2}, seconds, streams)
    if not node.finished:  # Ctrl-C
        return 0
    meter, cap = node.tap.meter, setup.sampler.max_bytes_per_second
    if not meter.bins:
        raise InputError('the sampler sent nothing')
    plot_traffic(meter.bins, meter.bin_seconds, cap, args.plot, f'{topics.path.name}, live')
    rates = {name: meter.totals[name] / seconds for name in names}
    if args.json:
        print_figures(node, types, node.reports, seconds)
        return 0
    rows = [[name, f'{rates[name]:,.0f}', _verdict(node.reports.get(name))] for name in names]
    print_table(
        ['stream', 'B/s', "the base's last\nreport"],
        [*rows, ['all', f'{sum(rates.values()):,.0f}', '']],
    )
    if node.total.count:
        print(f'Of all estimates, {percent(node.total.share_within)} were within the tolerance.')
    print(f'Bytes are as over UDP, both ways, headers included. Wrote {args.plot}')
    return 0


def _verdict(report: dict[str, str] | None) -> str:
    if report is None:
        return 'missing'
    if report.get('delivery') == 'every':
        return f'{report["published"]} published, {report["lost"]} lost'
    return percent(float(report['share_kept'])) if 'share_kept' in report else 'arrived'


def _run_nodes(
    setup: Setup, player: dict[str, object], seconds: float, streams: dict[str, Settings]
) -> 'WholeDemoNode':
    from apjsc_ros.harness.whole_demo import WholeDemoNode
    from apjsc_ros.nodes.runtime.node import spin

    with Processes() as processes:
        processes.node('sampler', setup.values | setup.relayed)
        processes.node('relay', dataclasses.asdict(setup.channel))
        processes.node('estimator', {'rate': RATE, 'direct': False})
        arguments = ['--ros-args', '--log-level', 'warn']
        return spin(lambda: WholeDemoNode(processes, player, seconds, streams), Stop(), arguments)
