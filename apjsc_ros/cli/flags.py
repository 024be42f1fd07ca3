"""Command-line flags made from the same declarations as the ROS parameters."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apjsc_ros.core.options import Group, Options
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
            '--' + entry.name.replace('_', '-'),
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
    values = {entry.name: getattr(args, entry.name, None) for entry in group.options()}
    return {name: value for name, value in values.items() if value is not None}


def from_flags(args: argparse.Namespace, group: type[Group], **defaults: Any) -> Group:
    """Validate the flags that were given, on top of ``defaults`` and the group's own."""
    given = given_flags(args, group)
    return group(**defaults | group.implied(given) | given)


def setup_from_flags(args: argparse.Namespace) -> 'Setup | None':
    if not args.params_file:
        return None
    from apjsc_ros.launching.streams import read_setup

    overrides = given_flags(args, Settings) | given_flags(args, ChannelSettings)
    return read_setup(args.params_file, overrides, args.topic)
