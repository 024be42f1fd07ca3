"""One topic and its settings, from flags or from a parameter file."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from apjsc_ros.cli import recordings
from apjsc_ros.cli.advice import list_fields
from apjsc_ros.cli.flags import from_flags, link_from_flags, setup_from_flags
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import EXACT, ChannelSettings, Settings, TopicSettings
from apjsc_ros.sources.recording import Recording


@contextmanager
def open_one(args: argparse.Namespace) -> Iterator[tuple[Recording, Settings, ChannelSettings]]:
    if setup := setup_from_flags(args):
        if len(setup.streams) > 1:
            raise InputError(
                f'this takes one topic; choose with --topic: {", ".join(setup.streams)}'
            )
        args.topic = list(setup.streams)
    with recordings.open_from_flags(args) as recording:
        if setup:
            given, channel = setup.streams[args.topic[0]], setup.channel
        else:
            given, channel = from_flags(args, TopicSettings), link_from_flags(args)
        chooser = recording.chooser(given)
        if chooser.delivery == 'estimate' and not (setup or given.tolerance):
            flags = list_fields(recording, replace(given, tolerance=EXACT), quietly=args.json)
            raise InputError(f'tolerance is required, in the unit of the fields; try {flags}')
        if chooser.note:
            recording.warn(chooser.note)
        elif chooser.reason and given.tolerance:
            recording.warn(
                f'it goes whole, as in a sampler ({chooser.reason}); '
                '--delivery estimate would use the tolerance'
            )
        yield recording, chooser.settings, channel
