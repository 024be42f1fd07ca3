"""Measure apjsc_ros beside its peers, and plot the errors."""

import argparse
from pathlib import Path

from benchmarks.peers import run

parser = argparse.ArgumentParser(prog='python -m benchmarks.peers', description=__doc__)
parser.add_argument('recordings', type=Path, help='the folder of recordings')
parser.add_argument('--keep', type=Path, help="a file for the peers' results; reused if it exists")
parser.add_argument('--plot', type=Path, help='such as docs/narrow_links.png')
run(**vars(parser.parse_args()))
