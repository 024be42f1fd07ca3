"""Deciding how to carry each topic, or why not to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.layout import MAX_STREAMS
from apjsc_ros.messages.delivery import heavy_kind
from apjsc_ros.offline.replay import Progress
from apjsc_ros.offline.survey import Field, Survey, survey
from apjsc_ros.offline.tolerances import suggest_tolerance
from apjsc_ros.sources.topics import Listing, Topics

RARE = 0.5  # changes a second, below which a command goes as it is; a state, below a third of it
COUNTING = 0.2  # the share of its messages in which an integer changes, if it is a measurement
LARGE = 20_000  # bytes in a message

_UNSUITED = {
    r'Packet': 'raw packets',
    r'^(rcl_interfaces|rosgraph_msgs|rosbag2_interfaces|bond|dynamic_reconfigure)/': "ROS's own",
}
_COMMAND = re.compile(r'cmd|command|goal|setpoint|teleop|joy')


@dataclass
class Choice:
    """What is planned for a topic. With no ``settings`` it is left out, and ``reason`` says why."""

    listing: Listing
    settings: Settings | None = None
    reason: str = ''
    fields: list[Field] = field(default_factory=list)  # those that ``settings`` list, in order


def carried(choices: Mapping[str, Choice]) -> dict[str, Settings]:
    return {name: each.settings for name, each in choices.items() if each.settings}


def unsuited(type_name: str) -> str:
    """Return what a type is, if it is nothing for a thin link."""
    others = (what for name, what in _UNSUITED.items() if re.search(name, type_name))
    return heavy_kind(type_name) or next(others, '')


def choose(topics: Topics, named: list[str], progress: Progress) -> dict[str, Choice]:
    """Decide on the topics that are ``named``, whatever their type, or else on all."""
    choices: dict[str, Choice] = {}
    for name in named or topics.listings:
        if named:
            topics.open(name)  # refuses one that is not there
        listing = topics.listings[name]
        if not named and (what := unsuited(listing.type)):
            choices[name] = Choice(listing, reason=what)
        elif len(carried(choices)) == MAX_STREAMS:
            choices[name] = Choice(listing, reason=f'a sampler carries {MAX_STREAMS} topics')
        else:
            try:
                choices[name] = _choose(topics, name, progress)
            except InputError as error:
                choices[name] = Choice(listing, reason=str(error))
    if not carried(choices):
        reasons = '; '.join(f'{name}: {each.reason}' for name, each in list(choices.items())[:3])
        raise InputError(f'no topic can be carried ({reasons})')
    return choices


def _choose(topics: Topics, name: str, progress: Progress) -> Choice:
    listing, recording = topics.listings[name], topics.open(name)
    latest = Settings(delivery='latest')
    if reason := recording.chooser(Settings(tolerance=EXACT)).reason:
        return Choice(listing, latest, reason)
    if listing.bytes > LARGE * listing.messages:
        return Choice(
            listing, reason=f'messages of {listing.bytes / listing.messages / 1e3:.0f} kB'
        )
    found = survey(progress(recording.samples(), f'measuring {name}', listing.messages))
    command = bool(listing.type and _COMMAND.search(name))
    if (
        listing.type
        and found.items == 1
        and (reason := _why_latest(found, command, topics.duration))
    ):
        return Choice(listing, latest, reason)
    fields = [
        e
        for e in found.fields
        if not e.is_integer or e.changes > COUNTING * found.samples / found.items
    ]
    settings = Settings(
        fields=[each.name for each in fields],
        tolerance=[suggest_tolerance(each, bool(listing.type)) for each in fields] or 1,
        angles=[each.name for each in fields if each.wraps and not each.is_rotation],
        integers=[each.name for each in fields if each.is_integer],
        delivery='estimate' if listing.latched else None,
        policy='deadband' if command else 'bounded',
    )
    reason = 'a command, so only values that were given are shown' if command else ''
    if found.items > 1:
        reason = f'{found.items} items, told apart by name'
    return Choice(
        listing,
        settings,
        reason,
        fields,
    )


def _why_latest(found: Survey, command: bool, duration: float) -> str:
    """Under ``latest``, a new stamp is a change."""
    rate = (found.samples if found.is_stamped else found.changes) / max(duration, 1e-9)
    if not found.is_stamped and all(each.is_integer for each in found.fields) and rate < RARE:
        return 'it has no number to predict'
    if rate < (RARE if command else RARE / 3) and (command or found.samples < RARE * duration):
        return 'it rarely changes'
    return 'its shape keeps changing' if found.shapes > COUNTING * found.samples else ''
