"""Show each robot's link and streams, from the diagnostics of the nodes in this ROS graph."""

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from apjsc_ros.cli.terminal import print_json
from apjsc_ros.cli.top.board import Board, View
from apjsc_ros.cli.top.screen import UNLIMITED, lines
from apjsc_ros.core.errors import InputError
from apjsc_ros.nodes.main import require_ros
from apjsc_ros.nodes.runtime.stop import Stop

PERIOD = 1.0  # seconds between views, as between the nodes' reports
SETTLING = 1.5 * PERIOD  # with no new node, after which all that were found have reported
LONGEST_TIMEOUT = 86_400
NOTHING = 'no sampler or estimator reports on /diagnostics; is ROS_DOMAIN_ID the same as theirs?'

Listen = Callable[[float], None]  # for so many seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        'names',
        nargs='*',
        metavar='NAME',
        help='Show only the robots and streams that have this in their name. It may be a glob.',
    )
    parser.add_argument('--once', action='store_true', help='Print all rows once, and end.')
    parser.add_argument('--json', action='store_true', help='Print each view as a line of JSON.')
    parser.add_argument(
        '--timeout',
        type=float,
        default=10.0,
        metavar='S',
        help='The longest that --once waits for reports. Default: %(default)g.',
    )


def run(args: argparse.Namespace) -> int:
    if not 0 < args.timeout <= LONGEST_TIMEOUT:
        raise InputError(f'--timeout must be above 0 and at most {LONGEST_TIMEOUT} seconds')
    stop, board = Stop(), Board()
    require_ros()
    from apjsc_ros.cli.top.listener import listening

    with listening(board, stop) as listen:
        if args.once:
            _gather(board, listen, stop, args.timeout)
            if not stop.requested:
                _print(board.view(time.monotonic(), args.names), args.json)
            return 0
        is_screen = sys.stdout.isatty() and not args.json
        with _own_screen(is_screen):
            while not stop.requested:
                view = board.view(time.monotonic(), args.names)
                if is_screen:
                    _draw(view, bool(board))
                elif board:
                    _print(view, args.json)
                listen(PERIOD)
    return 0


def _gather(board: Board, listen: Listen, stop: Stop, timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while not stop.requested and (now := time.monotonic()) < deadline:
        if board and now - board.grown > SETTLING:
            break
        listen(min(PERIOD / 10, deadline - now))
    if not (board or stop.requested):
        raise InputError(NOTHING)


def _print(view: View, as_json: bool) -> None:
    if as_json:
        print_json(view.plain(), indent=None)
    else:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else UNLIMITED
        print(_encodable('\n'.join([*lines(view, width), ''])))
    sys.stdout.flush()


def _draw(view: View, is_heard: bool) -> None:
    """Write over the last view, since clearing it first would flicker."""
    width, height = shutil.get_terminal_size()
    rows = lines(view, width - 1, height, colour=True) if is_heard else [NOTHING[: width - 1]]
    print(_encodable('\x1b[H' + '\x1b[K\n'.join(rows) + '\x1b[J'), end='', flush=True)


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or 'ascii'
    return text.encode(encoding, 'replace').decode(encoding)


@contextmanager
def _own_screen(wanted: bool) -> Iterator[None]:
    """Switch to the terminal's second screen, with no cursor, and back."""
    print('\x1b[?1049h\x1b[?25l' * wanted, end='')
    try:
        yield
    finally:
        print('\x1b[?25h\x1b[?1049l' * wanted, end='', flush=True)
