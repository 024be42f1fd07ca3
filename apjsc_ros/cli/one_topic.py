"""One topic and its settings, from flags or from a parameter file."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from apjsc_ros.cli import recordings
from apjsc_ros.cli.advice import list_fields
from apjsc_ros.cli.flags import from_flags, link_from_flags, setup_from_flags
from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import EXACT, ChannelSettings, Settings
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.topics import FEW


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
            settings, channel = setup.streams[args.topic[0]], setup.channel
        elif args.tolerance is None and str(args.delivery).lower() != 'latest':
            settings = from_flags(args, Settings, tolerance=EXACT)
            flags = list_fields(recording, settings, quietly=args.json)
            raise InputError(f'tolerance is required, in the unit of the fields; try {flags}')
        else:
            settings, channel = from_flags(args, Settings), link_from_flags(args)
        if recording.latched and recording.length < FEW and not settings.delivery:
            recording.warn(
                'the topic is latched, so a sampler carries it as --delivery latest does'
            )
        yield recording, settings, channel
