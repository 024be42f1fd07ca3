"""What the verbs that read a recording have in common."""

import argparse
import dataclasses
import json
import math
import sys
from functools import partial
from pathlib import Path

from apjsc_ros.cli.terminal import printable, track
from apjsc_ros.offline.metrics import Result
from apjsc_ros.offline.replay import Progress, no_progress
from apjsc_ros.offline.savings import cost_of_run
from apjsc_ros.sources.columns import Columns
from apjsc_ros.sources.formats import open_recording
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.tables.table import Table


def add_recording_flags(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        'recording',
        type=Path,
        nargs=None if required else '?',
        metavar='RECORDING',
        help='A ROS 2 bag (folder, .mcap or .db3), a ROS 1 bag, a flight log (.ulg, .bin or '
        '.tlog), or a CSV or similar table.',
    )
    section = parser.add_argument_group('input')
    section.add_argument(
        '--topic', default='', metavar='T', help='Needed if a bag or a log has several.'
    )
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


def open_from_flags(args: argparse.Namespace) -> Recording:
    recording = open_recording(
        args.recording,
        args.topic,
        time_column=args.time_column,
        time_unit=args.time_unit,
        sample_rate=args.sample_rate,
        split_by=args.split_by,
    )
    if args.topic and isinstance(recording, Table):
        recording.warn('a table has no topics, so --topic is ignored; --fields selects columns')
    return recording


def describe(recording: Recording) -> str:
    name = recording.path.resolve().name
    return name if isinstance(recording, Table) else f'{name} {recording.topic}'


def progress_bar(recording: Recording) -> Progress:
    """Return something that shows progress if there is a terminal to show it on."""
    if not sys.stderr.isatty():
        return no_progress
    return partial(track, total=recording.length)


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
    print(json.dumps(_finite(report), indent=2))


def _finite(value: object) -> object:
    """JSON has no infinity, so it becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
