"""Command-line flags made from the same declarations as the ROS parameters."""

import argparse
import sys
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apjsc_ros.cli.terminal import printable
from apjsc_ros.core.options import Group, Option, Options
from apjsc_ros.core.settings import ChannelSettings, Settings

if TYPE_CHECKING:
    from apjsc_ros.launching.streams import Setup

# What only the paper's policies read, and few people need.
PAPER = ('order', 'predictor', 'step_size', 'episode_length', 'period')


def add_flags(
    parser: argparse.ArgumentParser,
    title: str,
    group: type[Options],
    skip: Collection[str] = (),
    only: Collection[str] = (),
) -> None:
    """Add a flag for each setting of ``group``, under the heading ``title``."""
    section = parser.add_argument_group(title)
    for entry in group.options():
        if entry.name in skip or (only and entry.name not in only):
            continue
        default = '' if entry.default in (None, (), '') else f' Default: {entry.default}.'
        section.add_argument(
            '--' + _dest(entry).replace('_', '-'),
            nargs='+' if entry.kind.many else None,
            metavar=entry.name[0].upper(),
            help=f'{entry.help} ({entry.kind.allowed}){default}'.replace('%', '%%'),
        )


def add_stream_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        '--params-file',
        type=Path,
        metavar='FILE',
        help="A sampler's parameter file, such as apjsc plan writes. Flags override its top level.",
    )
    add_flags(parser, 'sampling', Settings, skip=['priority', *PAPER])
    add_flags(parser, 'link', ChannelSettings)


def add_paper_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "the paper's policies", Settings, only=PAPER)


def given_flags(args: argparse.Namespace, group: type[Options]) -> dict[str, Any]:
    values = {entry.name: getattr(args, _dest(entry), None) for entry in group.options()}
    return {name: value for name, value in values.items() if value is not None}


def from_flags(args: argparse.Namespace, group: type[Group], **defaults: Any) -> Group:
    """Validate the flags that were given, on top of ``defaults`` and the group's own."""
    given = given_flags(args, group)
    return group(**defaults | group.implied(given) | given)


def link_from_flags(args: argparse.Namespace, **defaults: Any) -> ChannelSettings:
    channel = from_flags(args, ChannelSettings, **defaults)
    _check_trace(args, channel)
    return channel


def setup_from_flags(args: argparse.Namespace) -> 'Setup | None':
    if not args.params_file:
        return None
    from apjsc_ros.launching.streams import read_setup
    from apjsc_ros.nodes.parameter_file import ALIASES

    given = given_flags(args, Settings) | given_flags(args, ChannelSettings)
    overrides = {ALIASES.get(name, name): value for name, value in given.items()}
    setup = read_setup(args.params_file, overrides, args.topic, partial(_warn, args))
    _check_trace(args, setup.channel)
    return setup


def _check_trace(args: argparse.Namespace, channel: ChannelSettings) -> None:
    if channel.trace:
        from apjsc_ros.sources.round_trips import read_round_trips

        read_round_trips(channel.trace, partial(_warn, args))


def _warn(args: argparse.Namespace, text: str) -> None:
    """Say it once, though a verb may read its settings twice."""
    if text not in args.warnings:
        args.warnings.append(text)
        print(f'apjsc {args.verb}: {printable(text)}', file=sys.stderr)


def _dest(entry: Option) -> str:
    return entry.alias or entry.name
