"""Choose how to carry every topic of a robot, simulate them, and write a parameter file.

example: apjsc plan robot.bag --preset radio --max-bytes-per-second 1000
"""

import argparse
import itertools
import math
import shlex
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from apjsc_ros.cli import recordings, streams
from apjsc_ros.cli.flags import add_flags, from_flags, link_from_flags
from apjsc_ros.cli.terminal import print_table, printable, progress
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import ChannelSettings
from apjsc_ros.nodes.settings import SamplerSettings
from apjsc_ros.offline.files import check_parameter_file, write_atomically
from apjsc_ros.offline.plan.choice import Choice, carried, choose, likely_commands, unsuited
from apjsc_ros.offline.plan.fit import fit
from apjsc_ros.offline.plan.parameter_file import plan_file
from apjsc_ros.offline.plan.rehearsal import open_stage
from apjsc_ros.sources.topics import Topics

FILES = 'apjsc_plan.yaml', 'apjsc_plan.png'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recordings.add_recording_flags(parser, 'Plan only these; give it once for each.')
    parser.add_argument(
        '--live',
        type=float,
        metavar='SECONDS',
        help='In place of a RECORDING, listen this long to the robot in your ROS domain.',
    )
    add_flags(parser, 'budget', SamplerSettings, only=['max_bytes_per_second'])
    add_flags(parser, 'link', ChannelSettings)
    recordings.add_output_flags(parser, *FILES)


def run(args: argparse.Namespace) -> int:
    _check_source(args)
    output, plot = recordings.outputs(args, *FILES)
    # The plan is for UDP, where nothing but the estimator answers.
    channel = link_from_flags(args, feedback='estimator')
    cap = from_flags(args, SamplerSettings).max_bytes_per_second

    def check_outputs(inputs: list[Path]) -> None:
        if output:
            check_parameter_file(output, inputs)
        streams.check_plot(plot, inputs)

    check_outputs([])  # before anyone has waited for a robot
    with ExitStack() as cleanup:
        topics, unheard = _open(args, cleanup)
        check_outputs(topics.files)
        named = ['/' + name.strip('/') for name in args.topic] if topics.duration else []
        choices = choose(topics, [n for n in named if n not in unheard], progress) | unheard
        stage = cleanup.enter_context(open_stage(topics, carried(choices), channel, progress))
        outcome = fit(topics, choices, stage, cap, progress, cleanup)
        report = streams.Report(topics, stage, carried(choices), cap, outcome)
    if output:
        with write_atomically(output) as draft:
            text = plan_file(topics.name, choices, outcome, channel, cap)
            draft.write_text(text, encoding='utf-8')
    report.plot(plot)
    report.print_notes('plan')
    left = {name: each.reason for name, each in choices.items() if not each.settings}
    misfits = {name: each.misfit for name, each in choices.items() if each.misfit}
    if args.json:
        topics.warnings += [f'{name} {text}' for name, text in misfits.items()]
        report.print_json(left_out=[{'topic': name, 'reason': why} for name, why in left.items()])
        return 0
    _print_topics(topics, choices, topics.duration or outcome.duration)
    report.print_table(misfits)
    if commands := likely_commands(choices):
        print(f'To send {", ".join(commands)} from the base, uncomment commands and accept.')
    file = shlex.quote(f'params_file:={Path(output).resolve()}')
    print(f'\nWrote {output} and {plot}. Next, on the robot and at the base:\n')
    print(f'  ros2 launch apjsc_ros robot.launch.py {file}')
    print(f'  ros2 launch apjsc_ros base.launch.py {file}')
    return 0


def _check_source(args: argparse.Namespace) -> None:
    if args.live is None:
        if args.recording is None:
            raise InputError('give a RECORDING, or --live SECONDS to listen to a running robot')
    elif args.recording is not None or any(recordings.reading_options(args).values()):
        raise InputError('--live listens to a robot, so it takes no RECORDING and no table flags')
    elif not 0 < args.live < math.inf:
        raise InputError(f'--live must be a positive number of seconds, not {args.live:g}')


def _open(args: argparse.Namespace, cleanup: ExitStack) -> tuple[Topics, dict[str, Choice]]:
    """Return the topics, and those of a running robot that brought no message."""
    if args.live is None:
        topics = recordings.open_several(args, args.topic, lambda kind: not unsuited(kind))
        return cleanup.enter_context(topics), {}
    from apjsc_ros.cli.live import listen

    return listen(args.live, args.topic, cleanup)


def _print_topics(topics: Topics, choices: Mapping[str, Choice], duration: float) -> None:
    def row(name: str, choice: Choice) -> list[str]:
        listing, settings = choice.listing, choice.settings
        how = 'left out' if settings is None else settings.method
        figures = f'{listing.messages / seconds:.3g}', f'{listing.bytes / seconds:,.0f}'
        figures = figures if listing.messages else ('', '')
        plan = printable(f'{how}: {choice.reason}' if choice.reason else how)
        return [name, printable(listing.type.rpartition('/')[2]), *figures, plan]

    seconds = duration or 1
    print(f'{printable(topics.name)}: {duration:.1f} s')
    rows = itertools.starmap(row, choices.items())
    print_table(['topic', 'type', 'Hz', 'B/s', 'plan'], rows, text=(0, 1, 4))
