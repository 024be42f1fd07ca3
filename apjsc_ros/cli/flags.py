"""Command-line flags made from the same declarations as the ROS parameters."""

import argparse
from collections.abc import Collection
from typing import Any

from apjsc_ros.core.options import Group, Options


def add_flags(
    parser: argparse.ArgumentParser, title: str, group: type[Options], skip: Collection[str] = ()
) -> None:
    """Add a flag for each setting of ``group``, under the heading ``title``."""
    section = parser.add_argument_group(title)
    for entry in group.options():
        if entry.name in skip:
            continue
        default = '' if entry.default in (None, (), '') else f' Default: {entry.default}.'
        section.add_argument(
            '--' + entry.name.replace('_', '-'),
            nargs='+' if entry.kind.many else None,
            metavar=entry.name[0].upper(),
            help=f'{entry.help} ({entry.kind.allowed}){default}'.replace('%', '%%'),
        )


def from_flags(args: argparse.Namespace, group: type[Group], **defaults: Any) -> Group:
    """Validate the flags that were given, on top of ``defaults`` and the group's own."""
    given = {entry.name: getattr(args, entry.name, None) for entry in group.options()}
    given = {name: value for name, value in given.items() if value is not None}
    return group(**defaults | group.implied(given) | given)
