"""Write a key for a UDP or serial link, readable by its owner only. Each robot gets its own."""

import argparse
from pathlib import Path

from apjsc_ros.nodes.links.keys import write_key


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('file', type=Path, metavar='FILE', help='where to write; must not exist')
    parser.add_argument(
        '--robot',
        default='',
        metavar='NAME',
        help='the namespace that this key may speak for. '
        'In a folder of keys, a key without one takes the name of its file.',
    )


def run(args: argparse.Namespace) -> int:
    write_key(args.file, args.robot)
    print(f'Wrote {args.file}. Give it as udp.key_file to the robot and to the base.')
    return 0
