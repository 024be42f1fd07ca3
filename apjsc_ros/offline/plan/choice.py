"""Deciding how to carry each topic, or why not to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.layout import MAX_STREAMS
from apjsc_ros.messages.delivery import MAP, SCAN, heavy_kind, is_bulk
from apjsc_ros.offline.replay import Progress
from apjsc_ros.offline.sharing import rivalry
from apjsc_ros.offline.survey import Field, Survey, survey
from apjsc_ros.offline.tolerances import Tolerances, as_entries, suggest_tolerances
from apjsc_ros.sources.recording import Recording
from apjsc_ros.sources.topics import Listing, Topics

RARE = 0.5  # changes a second, below which a command goes as it is; a state, below a third of it
COUNTING = 0.2  # the share of its messages in which an integer changes, if it is a measurement
LARGE = 20_000  # bytes in a message
LATEST = Settings(delivery='latest')

_UNSUITED = {
    r'Packet': 'raw packets',
    r'^(rcl_interfaces|rosgraph_msgs|rosbag2_interfaces|bond|dynamic_reconfigure)/': "ROS's own",
}
_COMMAND = re.compile(r'cmd|command|goal|setpoint|teleop|(\b|_)(joy|e_?stop|initialpose)')
_ANSWER = re.compile(r'/_action/|(status|state|feedback|result|reached|ack)$')
# An integer with such a name is no amount, so a value near it means nothing.
_CODE = re.compile(
    r'(^|[._])(id|flags?|mask|mode|state|status|type|code|crc|checksum|buttons)$', re.IGNORECASE
)


@dataclass
class Choice:
    """What is planned for a topic. With no ``settings`` it is left out, and ``reason`` says why.

    Attributes:
        tolerances: Of each of ``fields``. Change them with ``retune``.
        is_optional: Whether it is carried only where the others leave room.
        misfit: How it falls short of what it should keep or cost, or ''.
    """

    listing: Listing
    settings: Settings | None = None
    reason: str = ''
    fields: list[Field] = field(default_factory=list)
    tolerances: Tolerances = field(default_factory=dict)
    items: int = 1
    is_optional: bool = False
    misfit: str = ''

    def retune(self, tolerances: Mapping[str, float]) -> None:
        self.tolerances = self.tolerances | dict(tolerances)
        if self.settings and (entries := as_entries(self.fields, self.tolerances)):
            self.settings = replace(
                self.settings, fields=list(entries), tolerance=list(entries.values())
            )

    def leave_out(self, reason: str) -> None:
        self.settings, self.reason = None, reason


def carried(choices: Mapping[str, Choice]) -> dict[str, Settings]:
    return {name: each.settings for name, each in choices.items() if each.settings}


def unsuited(type_name: str) -> str:
    """Return what a type is, if it is nothing for a thin link."""
    others = (what for name, what in _UNSUITED.items() if re.search(name, type_name))
    kind = heavy_kind(type_name)
    return '' if kind in (SCAN, MAP) else kind or next(others, '')


def is_command(name: str, type_name: str) -> bool:
    """Say whether a topic is named like one that an operator publishes."""
    is_plain = type_name and not (is_bulk(type_name) or unsuited(type_name))
    return bool(is_plain and _COMMAND.search(name) and not _ANSWER.search(name))


def likely_commands(choices: Mapping[str, Choice]) -> list[str]:
    return [name for name, each in choices.items() if is_command(name, each.listing.type)]


def choose(topics: Topics, named: list[str], progress: Progress) -> dict[str, Choice]:
    """Decide on the topics that are ``named``, whatever their type, or else on all."""
    choices: dict[str, Choice] = {}
    # Scans and their like come last, so that they never take an estimate's place.
    for name in named or sorted(topics.listings, key=lambda n: is_bulk(topics.listings[n].type)):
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
            choices[name].is_optional = not named and is_bulk(listing.type)
    if not carried(choices):
        reasons = '; '.join(f'{name}: {each.reason}' for name, each in list(choices.items())[:3])
        raise InputError(f'no topic can be carried ({reasons})')
    return {name: choices[name] for name in named or topics.listings}


def _choose(topics: Topics, name: str, progress: Progress) -> Choice:
    listing, recording = topics.listings[name], topics.open(name)
    if reason := recording.chooser(Settings(tolerance=EXACT)).reason:
        return Choice(listing, LATEST, reason)
    if listing.bytes > LARGE * listing.messages:
        return Choice(
            listing, reason=f'messages of {listing.bytes / listing.messages / 1e3:.0f} kB'
        )
    found, key = _survey(recording, progress)
    command = is_command(name, listing.type)
    if (
        listing.type
        and found.items == 1
        and (reason := _why_latest(found, command, topics.duration))
    ):
        return Choice(listing, LATEST, reason)
    counted = {e.group for e in found.fields if e.changing > COUNTING and not _CODE.search(e.group)}
    fields = [each for each in found.fields if not each.is_integer or each.group in counted]
    settings = Settings(
        tolerance=1,
        key=key,
        angles=[e.name for e in fields if e.wraps and not (e.is_rotation or e.is_integer)],
        integers=list({each.group: None for each in fields if each.is_integer}),
        delivery='estimate' if listing.latched else None,
        policy='deadband' if command else 'bounded',
    )
    reason = 'a command, so only values that were given are shown' if command else ''
    if found.items > 1:
        reason = f'{found.items} items, told apart by {key[0] if key else "name"}'
    choice = Choice(listing, settings, reason, fields, items=found.items)
    choice.retune(suggest_tolerances(fields, bool(listing.type)))
    return choice


def _survey(recording: Recording, progress: Progress) -> tuple[Survey, list[str]]:
    """Return it with the ``key`` that tells apart the sources of a shared topic."""

    def measure(key: list[str]) -> Survey:
        recorded = recording.messages((), Settings(tolerance=EXACT, key=key))
        samples = (sample for _, _, sample in recorded)
        return survey(progress(samples, f'measuring {recording.topic}', recording.length))

    found, key = measure([]), []
    if found.key:
        found = measure(key := [found.key])
    for line in rivalry(found.turns, recording.counts, found.samples) if recording.type else ():
        recording.warn(line)
    return found, key


def _why_latest(found: Survey, command: bool, duration: float) -> str:
    """Under ``latest``, a new stamp is a change."""
    rate = (found.samples if found.is_stamped else found.changes) / max(duration, 1e-9)
    if not found.is_stamped and all(each.is_integer for each in found.fields) and rate < RARE:
        return 'it has no number to predict'
    if rate < (RARE if command else RARE / 3) and (command or found.samples < RARE * duration):
        return 'it rarely changes'
    return 'its shape keeps changing' if found.shapes > COUNTING * found.samples else ''
