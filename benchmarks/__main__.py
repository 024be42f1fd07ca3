"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
from operator import sub
from pathlib import Path

from apjsc_ros.harness.confine import confined_environment

NAMES = ['packets', 'unseen', 'jumps', 'links', 'narrow', 'peers', 'scaling', 'replay_speed']
NAMES += ['plans', 'release_cpu', 'live', 'cpu', 'whole_robot', 'wire', 'fleet', 'serial_line']
NAMES += ['commands']


def main() -> None:
    parser = argparse.ArgumentParser(prog='make bench', description=__doc__)
    parser.add_argument('recordings', type=Path, help='the folder of recordings')
    parser.add_argument('--only', nargs='+', choices=NAMES, default=NAMES)
    args = parser.parse_args()
    if not args.recordings.is_dir():
        parser.error(f'{args.recordings} is not a folder')
    os.environ.update(confined_environment())
    print(f'{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}')
    for name in args.only:
        print(f'\n## {name}\n', flush=True)
        before = _cpu_ticks()
        importlib.import_module(f'benchmarks.{name}').run(args.recordings)
        ticks = list(map(sub, _cpu_ticks(), before))
        print(f'The host withheld {ticks[-1] / max(1, sum(ticks)):.0%} of the CPU meanwhile.')


def _cpu_ticks() -> list[int]:
    """Return the kernel's counts of CPU time. The last is what a virtual machine waited for."""
    return list(map(int, Path('/proc/stat').read_text().split()[1:9]))


if __name__ == '__main__':
    main()
