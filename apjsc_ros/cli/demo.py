"""Stream the paper's chirp, or a recording, through the real nodes, on this machine only.

example: apjsc demo robot.bag --params-file apjsc_plan.yaml
"""

import argparse
import dataclasses
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apjsc_ros.cli import drive_demo, recordings, whole_demo
from apjsc_ros.cli.demo_json import print_figures
from apjsc_ros.cli.flags import (
    add_paper_flags,
    add_stream_flags,
    from_flags,
    link_from_flags,
    setup_from_flags,
)
from apjsc_ros.cli.one_topic import open_one
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.harness.confine import confined_environment
from apjsc_ros.harness.processes import Processes, ros_arguments
from apjsc_ros.nodes.main import require_ros
from apjsc_ros.nodes.runtime.stop import Stop
from apjsc_ros.nodes.settings import MONITORED, PlayerSettings
from apjsc_ros.offline.plots import check_plot, plot_trace

if TYPE_CHECKING:
    from apjsc_ros.harness.demo import DemoNode

CHIRP = {'tolerance': 0.05, 'fields': 'point.x'}
CHIRP_LOSS = 0.25
SECONDS = 10
RATE = 200  # estimates a second


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f'With no recording, tolerance is {CHIRP["tolerance"]} and loss {CHIRP_LOSS}.'
    recordings.add_recording_flags(parser)
    add_stream_flags(parser)
    section = parser.add_argument_group('run')
    section.add_argument(
        '--drive',
        action='store_true',
        help='Instead, drive a simulated robot to goals from the base, over one encrypted link. '
        f'It is the preset {drive_demo.PRESET}, at {drive_demo.RATE} bytes a second.',
    )
    section.add_argument(
        '--duration',
        metavar='S',
        help=f'Seconds to play. Default: {SECONDS}. With a file of streams, all.',
    )
    section.add_argument(
        '--plot', type=Path, default='apjsc_demo.png', metavar='FILE', help='Default: %(default)s.'
    )
    section.add_argument('--json', action='store_true', help='Print one JSON object.')
    add_paper_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.drive:
        return drive_demo.run(args)
    recordings.find_recording(args, required=bool(args.params_file))
    if (setup := setup_from_flags(args)) and (setup.sampler.streams or len(setup.streams) > 1):
        return whole_demo.run(args, setup)
    args.duration = SECONDS if args.duration is None else args.duration
    player, settings, channel = _plan(args)
    os.environ.update(confined_environment())
    require_ros()
    if not args.json:
        print(f'Playing {player.duration:g} s through sampler, relay and estimator...', flush=True)
    node = _run_nodes(player, settings, channel, Stop())
    if not (node.watch.estimates if settings.is_whole else node.total.count):
        if not node.finished:  # Ctrl-C
            return 0
        raise InputError(f'no estimate came: {node.tap.delivered.packets} packets were delivered')

    packets = node.tap.sent.packets
    title = f'{settings.method}, live: {packets:,} packets for {node.samples:,} samples'
    plot_trace(node.trace, args.plot, f'{title} of {node.topic} at {channel.loss:.0%} loss')
    if args.json:
        print_figures(node, {node.topic: node.watch.type}, [node.topic], node.watch.seconds)
    else:
        print(_summary(node, settings, args.plot))
    return 0


def _plan(args: argparse.Namespace) -> tuple[PlayerSettings, Settings, ChannelSettings]:
    """Check all that can be checked before any node starts."""
    player = PlayerSettings(
        topic=['/signal', *args.topic][-1], duration=args.duration, subscribers=2
    )
    if args.recording is None:
        check_plot(args.plot)
        channel = link_from_flags(args, loss=CHIRP_LOSS)
        return player, from_flags(args, Settings, **CHIRP), channel

    reading = {name: getattr(args, name) or '' for name in recordings.TABLE_OPTIONS}
    with open_one(args) as (recording, settings, channel):
        check_plot(args.plot, recording.files)
        next(recording.samples(settings.fields))
        source: dict[str, Any] = {
            'recording': str(args.recording),
            'topic': recording.topic,
            **reading,
        }
        recordings.print_time_source('demo', recording)
    return dataclasses.replace(player, **source), settings, channel


def _run_nodes(
    player: PlayerSettings, settings: Settings, channel: ChannelSettings, stop: Stop
) -> 'DemoNode':
    from apjsc_ros.harness.demo import DemoNode
    from apjsc_ros.nodes.runtime.node import spin

    watched: dict[str, Any] = {name: getattr(settings, name) for name in MONITORED}
    arguments = [*ros_arguments({'topic': player.topic, **watched}), '--log-level', 'warn']
    with Processes() as processes:
        processes.node('sampler', {'topic': player.topic, **dataclasses.asdict(settings)})
        processes.node('relay', dataclasses.asdict(channel))
        processes.node('estimator', {'rate': RATE, 'direct': False})
        seconds = player.duration or SECONDS
        return spin(
            lambda: DemoNode(processes, dataclasses.asdict(player), seconds), stop, arguments
        )


def _summary(node: 'DemoNode', settings: Settings, plot: Path) -> str:
    sent = node.tap.sent
    share = sent.packets / node.samples
    return (
        f'Input       {node.samples:,} messages on {node.topic}\n'
        f'Sent        {sent.packets:,} packets, retries included ({share:.1%} of the input), '
        f'{sent.bytes:,} bytes\n'
        f'Delivered   {node.tap.delivered.packets:,} packets\n'
        f'{_outcome(node, settings)}\nWrote {plot}'
    )


def _outcome(node: 'DemoNode', settings: Settings) -> str:
    if settings.is_whole:
        return f'Published   {node.watch.estimates:,} whole messages, by the end of the input'
    errors = node.total
    return (
        f'Estimates   {errors.count:,}, of which {errors.share_within:.1%} within the tolerance\n'
        f'Error       {errors.rms:.3g} RMS, {errors.largest:.3g} at worst\n'
        '            (at every estimate, against the input interpolated to that instant)'
    )
