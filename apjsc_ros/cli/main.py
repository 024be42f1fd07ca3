"""The entry point: picks a verb, and turns the input's faults into one line."""

import argparse
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from apjsc_ros.cli.verbs import VERBS
from apjsc_ros.core.errors import InputError
from apjsc_ros.extras import advice_for_verbs, install_command, lacking
from apjsc_ros.version import VERSION

WITH_ROS = ('demo', 'top')  # the verbs that cannot live apart from it


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f'{self.prog}: {message} (see {self.prog} --help)\n')


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = Parser(prog='apjsc', description='Telemetry over thin, lossy links.')
    parser.add_argument('--version', action='version', version=f'%(prog)s {VERSION}')
    verbs = parser.add_subparsers(dest='verb', metavar='VERB', required=True)
    parsers = {name: verbs.add_parser(name, help=text) for name, text in VERBS.items()}
    name = words[0] if words and words[0] in VERBS else parser.parse_args(words[:1]).verb
    try:
        return add_arguments(parsers[name], name) or run(parsers[name].parse_args(words[1:]))
    except KeyboardInterrupt:
        return 0


def add_arguments(parser: argparse.ArgumentParser, name: str) -> int:
    """Give a parser a verb's flags. Return an exit status, which is 0 if that worked."""

    def add() -> None:
        # Only the chosen verb is imported, so each starts fast and needs only its own libraries.
        verb = importlib.import_module(f'apjsc_ros.cli.{name}')
        parser.description, _, example = str(verb.__doc__).strip().partition('\n\nexample: ')
        if example:
            parser.usage = f'{example}\n   or: %(prog)s RECORDING [flags]'
        verb.add_arguments(parser)
        parser.set_defaults(verb=name, warnings=[])

    return _guarded(name, add)


def run(args: argparse.Namespace) -> int:
    verb = importlib.import_module(f'apjsc_ros.cli.{args.verb}')
    return _guarded(args.verb, lambda: verb.run(args))


def _guarded(name: str, work: Callable[[], int | None]) -> int:
    try:
        return work() or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        cause = str(error)
    except ModuleNotFoundError as error:
        if not (libraries := lacking(error)):
            raise
        advice = install_command if name in WITH_ROS else advice_for_verbs
        cause = f'this needs {" and ".join(libraries)}: {advice(*libraries)}'
    print(f'apjsc {name}: {" ".join(cause.splitlines())}', file=sys.stderr)
    return 2
