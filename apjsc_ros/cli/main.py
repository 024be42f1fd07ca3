"""The entry point: picks a verb, and turns the input's faults into one line."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from apjsc_ros.core.errors import InputError
from apjsc_ros.extras import LIBRARIES, advice_for_verbs, install_command
from apjsc_ros.version import VERSION

VERBS = {
    'demo': 'run the live nodes on a test signal or a recording, then summarise and plot',
    'plan': "choose how to carry a bag's topics, and write the parameter file",
    'replay': 'show what a policy would save on a recording',
    'compare': 'run every policy on a recording, and write a parameter file for the best',
    'paper': "regenerate the paper's tables and figures",
    'keygen': 'write a key for the UDP or serial link',
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f'{self.prog}: {message} (see {self.prog} --help)\n')


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(words)
    except KeyboardInterrupt:
        return 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        cause = str(error)
    except ModuleNotFoundError as error:
        if (library := LIBRARIES.get((error.name or '').partition('.')[0])) is None:
            raise
        advice = install_command if words[0] == 'demo' else advice_for_verbs
        cause = f'this needs {library}: {advice(library)}'
    print(f'apjsc {words[0]}: {" ".join(cause.splitlines())}', file=sys.stderr)
    return 2


def _run(words: list[str]) -> int:
    parser: argparse.ArgumentParser = Parser(
        prog='apjsc', description='Telemetry over thin, lossy links.'
    )
    parser.add_argument('--version', action='version', version=f'%(prog)s {VERSION}')
    verbs = parser.add_subparsers(dest='verb', metavar='VERB', required=True)
    parsers = {name: verbs.add_parser(name, help=text) for name, text in VERBS.items()}
    name = words[0] if words and words[0] in VERBS else parser.parse_args(words[:1]).verb
    # Only the chosen verb is imported, so each starts fast and needs only its own libraries.
    verb = importlib.import_module(f'apjsc_ros.cli.{name}')
    parser = parsers[name]
    parser.description, _, example = str(verb.__doc__).strip().partition('\n\nexample: ')
    if example:
        parser.usage = f'{example}\n   or: %(prog)s RECORDING [flags]'
    verb.add_arguments(parser)
    parser.set_defaults(verb=name, warnings=[])
    return int(verb.run(parser.parse_args(words[1:])))
