"""Write the bag of a small, simulated robot that drives round a room."""

import argparse
import filecmp
import shlex
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.offline.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        'file',
        type=Path,
        nargs='?',
        default='example.mcap',
        metavar='FILE',
        help='Where to write. Default: %(default)s.',
    )


def run(args: argparse.Namespace) -> int:
    from apjsc_ros.offline.example.bag import SECONDS, write_example

    file = args.file
    if file.suffix != '.mcap':
        raise InputError(f'cannot write a bag to {file}: the name must end in .mcap')
    with write_atomically(file) as draft:
        write_example(draft)
        if file.exists() and not filecmp.cmp(draft, file, shallow=False):
            raise InputError(f'{file} exists, and is not this example; choose another name')
    print(f'Wrote {SECONDS} s of a simulated robot to {file}. Next:\n')
    print(f'  apjsc plan {shlex.quote(str(file))}')
    return 0
