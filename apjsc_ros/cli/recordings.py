"""What the verbs that read a recording have in common."""

import argparse
import dataclasses
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from apjsc_ros.cli import terminal
from apjsc_ros.cli.terminal import printable
from apjsc_ros.core.errors import InputError
from apjsc_ros.offline.files import unused_name
from apjsc_ros.offline.metrics import Result
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.sources.columns import Columns
from apjsc_ros.sources.formats import open_recording, open_topics
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.tables.table import Table
from apjsc_ros.sources.topics import Topics

TABLE_OPTIONS = ('time_column', 'time_unit', 'sample_rate', 'split_by')


def add_recording_flags(
    parser: argparse.ArgumentParser, topic_help: str = 'Needed if a bag or a log has several.'
) -> None:
    parser.add_argument(
        'recording',
        type=Path,
        nargs='?',
        metavar='RECORDING',
        help='A ROS 2 bag (folder, .mcap or .db3), a ROS 1 bag, a flight log (.ulg, .bin or '
        '.tlog), or a CSV or similar table.',
    )
    section = parser.add_argument_group('input')
    section.add_argument('--topic', action='append', default=[], metavar='T', help=topic_help)
    section.add_argument(
        '--time-column',
        metavar='C',
        help="A table's time column, by name or by number from 1. Without it, detected.",
    )
    section.add_argument(
        '--time-unit', metavar='U', help='Its unit: s, ms, us, ns or d. Without it, detected.'
    )
    section.add_argument(
        '--sample-rate', type=float, metavar='HZ', help='Rows a second, for a table with no time.'
    )
    section.add_argument(
        '--split-by',
        metavar='C',
        help="The column that names each row's series, or none. Without it, detected.",
    )


def add_output_flags(parser: argparse.ArgumentParser, parameters: str, plot: str) -> None:
    """Add the flags of a verb that writes a parameter file and a plot."""
    section = parser.add_argument_group('output')
    section.add_argument(
        '--json', action='store_true', help='Print one JSON object, and write only named files.'
    )
    section.add_argument(
        '--output', type=Path, metavar='FILE', help=f'The parameter file. Default: {parameters}.'
    )
    section.add_argument(
        '--plot', type=Path, metavar='FILE', help=f'.png, .svg or .pdf. Default: {plot}.'
    )


def outputs(args: argparse.Namespace, parameters: str, plot: str) -> tuple[Any, Any]:
    """Return where those two go. With ``--json``, one that was not named is None."""
    if args.json:
        return args.output, args.plot
    return args.output or unused_name(parameters), args.plot or unused_name(plot)


def find_recording(args: argparse.Namespace, required: bool = True) -> None:
    """Take RECORDING back from a flag that has a list, as in ``--tolerance 0.1 FILE``."""
    for name in ('tolerance', 'fields', 'key', 'angles', 'integers'):
        *others, last = getattr(args, name, None) or ['']
        is_path = os.path.lexists(last) or (
            name == 'tolerance' and last.lstrip('./~')[:1].isalpha()
        )
        if args.recording is None and others and is_path:
            args.recording = Path(getattr(args, name).pop())
    if args.recording is None and required:
        raise InputError('the following arguments are required: RECORDING')


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in TABLE_OPTIONS}


def open_from_flags(args: argparse.Namespace) -> Recording:
    *others, topic = args.topic or ['']
    recording = open_recording(args.recording, topic, **reading_options(args))
    if topic and isinstance(recording, Table):
        recording.warn('a table has no topics, so --topic is ignored; --fields selects columns')
    elif set(others) - {topic}:
        recording.warn(
            f'only the last --topic, {topic}, is used; apjsc plan takes several, '
            'and replay --params-file runs them together'
        )
    return recording


def open_several(
    args: argparse.Namespace, names: Sequence[str], wanted: Callable[[str], bool] = bool
) -> Topics:
    return open_topics(args.recording, names, wanted, **reading_options(args))


def describe(recording: Recording) -> str:
    name = recording.path.resolve().name
    return name if isinstance(recording, Table) else f'{name} {recording.topic}'


def print_heading(recording: Recording, result: Result) -> None:
    name = printable(describe(recording))
    print(f'{name}: {result.samples:,} samples in {result.duration:.1f} s')


def print_time_source(verb: str, recording: Recording) -> None:
    if isinstance(recording, Columns):
        print(f'apjsc {verb}: time is {printable(recording.time_source)}', file=sys.stderr)


def print_notes(verb: str, recording: Recording) -> None:
    """Say what was skipped or assumed, on stderr, where it cannot disturb JSON."""
    counts = [f'{count:,} {cause}' for cause, count in recording.counts.most_common()]
    print_time_source(verb, recording)
    for note in [*recording.warnings, *counts]:
        print(f'apjsc {verb}: {printable(note)}', file=sys.stderr)


def figures(result: Result) -> dict[str, object]:
    cost = cost_of_run(result)
    return dataclasses.asdict(result) | {'udp_bytes': cost.udp_bytes, 'dds_bytes': cost.dds_bytes}


def print_json(recording: Recording, content: dict[str, object]) -> None:
    report = {'topic': recording.topic, 'type': recording.type, **content}
    if isinstance(recording, Columns):
        report['time_source'] = recording.time_source
    report |= {'counts': dict(recording.counts), 'warnings': recording.warnings}
    terminal.print_json(report)
