"""``ros2 apjsc VERB``. Only ros2cli imports this, by the entry points in setup.py."""

import argparse
import os
import sys

from ros2cli.command import CommandExtension, add_subparsers_on_demand

from apjsc_ros.cli import main
from apjsc_ros.cli.verbs import VERBS


class ApjscCommand(CommandExtension):
    """Telemetry over thin, lossy links."""

    def add_arguments(
        self, parser: argparse.ArgumentParser, cli_name: str, *, argv: list[str] | None = None
    ) -> None:
        self._parser, self._words = parser, sys.argv[1:] if argv is None else argv
        add_subparsers_on_demand(
            parser, cli_name, '_verb', 'apjsc_ros.verb', required=False, argv=argv
        )

    def main(self, *, parser: argparse.ArgumentParser, args: argparse.Namespace) -> int:
        if not hasattr(args, '_verb'):
            self._parser.print_help()
            return 0
        if args.verb == 'demo':
            # It chooses the middleware so as to stay on this machine, and ros2 has loaded one.
            words = self._words[self._words.index('demo') :]
            os.execv(sys.executable, [sys.executable, '-m', 'apjsc_ros', *words])
        return main.run(args)


class Verb:
    """A verb of ros2 apjsc."""

    NAME = ''  # ros2cli sets it

    def add_arguments(self, parser: argparse.ArgumentParser, cli_name: str) -> None:
        parser.formatter_class = argparse.HelpFormatter
        if failure := main.add_arguments(parser, self.NAME):
            sys.exit(failure)


def __getattr__(name: str) -> type[Verb]:
    """ros2cli wants a class for each verb, and lists its docstring."""
    if name not in VERBS:
        raise AttributeError(name)
    return type(name, (Verb,), {'__doc__': VERBS[name][0].upper() + VERBS[name][1:]})
