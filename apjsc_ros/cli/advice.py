"""Telling the user what a topic holds, what it cost, and what to try."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

from apjsc_ros.cli.terminal import print_table, printable
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.units import convert, unit_of
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.plan.widening import CULPABLE
from apjsc_ros.offline.replay import Replay
from apjsc_ros.offline.sharing import rivalry
from apjsc_ros.offline.survey import Field, Survey, survey, without_axis
from apjsc_ros.offline.tolerances import (
    as_entries,
    fields_by_channel,
    scaled,
    show,
    suggest_tolerances,
)
from apjsc_ros.sources.recording import Recording

POOR = 0.4  # packets for each message
BROKEN = 0.02  # below ``confidence``
SURE = 0.999  # a confidence above which more copies of a packet hardly help
MOST_NAMED = 3
MOST_IN_FLAGS = 8


def list_fields(recording: Recording, settings: Settings, quietly: bool) -> str:
    """Print each field with its range and noise, and return flags that would suit."""
    fields = [each for each in _survey(recording, settings).fields if not each.is_integer]
    if not fields:
        return '--delivery latest, since there is no number to predict'
    limits = suggest_tolerances(fields, bool(recording.type))
    if not quietly:
        rows = (
            [
                printable(each.name),
                *(f'{x:.4g}' for x in (each.low, each.high)),
                f'{each.noise:.2g}',
                show(limits[each.name]),
            ]
            for each in fields
        )
        print_table(['field', 'from', 'to', 'noise', 'suggested\ntolerance'], rows)
    entries = as_entries(fields, limits)
    if len(entries) > MOST_IN_FLAGS:
        return 'some of those in --fields and --tolerance, or apjsc plan for all'
    # argparse would take a name that starts with a dash for a flag.
    names = shlex.join('?' + each[1:] if each.startswith('-') else each for each in entries)
    flags = f'--fields {printable(names)} --tolerance {" ".join(map(show, entries.values()))}'
    return '--policy bounded ' * (settings.policy != 'bounded') + flags


def advise(recording: Recording, settings: Settings, outcome: Replay) -> list[str]:
    """Name the fields that cause most packets, and if the run went badly, why and what to try."""
    result, blame = outcome.result, Counter[str]()
    for name, count in outcome.culprits.items():
        blame[without_axis(name) if recording.type else name] += count
    top = blame.most_common(MOST_NAMED)
    shares = ', '.join(f'{name} ({count / blame.total():.0%})' for name, count in top)
    lines = [f'Most packets for  {shares}'] if top and len(outcome.channels) > 1 else []
    poor = result.transmissions > POOR * outcome.everything.packets
    broken = result.within_tolerance < settings.confidence - BROKEN
    # Two publishers of one frame may cost little among many frames, and still spoil that one.
    is_suspect = recording.type and (recording.type.endswith('TFMessage') or recording.counts)
    if settings.is_whole or not result.delivered or not (poor or broken or is_suspect):
        return lines
    found = _survey(recording, settings)
    if recording.type and (causes := rivalry(found.turns, recording.counts, found.samples)):
        return lines + _labelled('Likely cause', causes)
    if found.key and not settings.key:
        return lines + _labelled('Try', [f'--key {found.key}, as several sources take turns'])
    tips = list(_on_link(settings, outcome, poor, broken))
    if poor:
        culprits = [name for name, count in top if count >= CULPABLE * top[0][1]]
        tips += dict.fromkeys(_on_fields(found, settings, culprits, bool(recording.type)))
    return lines + _labelled('Try', tips)


def _labelled(label: str, lines: list[str]) -> list[str]:
    return [f'{label * (not index):18}{line}' for index, line in enumerate(lines)]


def _on_link(settings: Settings, outcome: Replay, poor: bool, broken: bool) -> Iterator[str]:
    result = outcome.result
    if (poor or broken) and settings.policy != 'bounded':
        yield '--policy bounded, which looks at every sample and keeps the tolerance'
    elif broken and not settings.channel_aware:
        yield '--channel-aware true, which sends early and repeats'
    elif broken and result.cause == Cause.LOSS.value:
        yield f'--confidence {SURE}, or ' * (settings.confidence < SURE) + 'a link that loses less'
    elif broken and result.error_bound_ratio < 1e6:
        assert isinstance(settings.tolerance, tuple)
        wider = (show(scaled(each, result.error_bound_ratio)) for each in settings.tolerance)
        yield f'--tolerance {" ".join(wider)}, which this link can keep'


def _on_fields(found: Survey, settings: Settings, names: list[str], typed: bool) -> Iterator[str]:
    """Only what would change something is offered."""
    limits = suggest_tolerances(found.fields, typed)
    fields = fields_by_channel(found.fields, names)
    for name in names:
        field = fields.get(name) or next((e for e in found.fields if e.group == name), None)
        if field is None:
            yield f"leaving {name} out with --fields '!{name}', as each change of it is sent"
        elif field.is_integer:
            yield f'--integers {field.group}, if it is a measurement: each change of it is sent'
        elif field.wraps and not (field.is_rotation or _is_among(settings.angles, name)):
            yield f'--angles {name}, as it wraps round'
        elif _is_tighter(settings, field, limit := limits[field.name]):
            yield f'a tolerance of {show(limit)} on {name}, whose noise is {field.noise:.2g}'
        else:
            yield f'a wider tolerance on {name}'


def _is_among(entries: Sequence[str], name: str) -> bool:
    return bool(entries) and Selection(entries).selects(name)


def _is_tighter(settings: Settings, field: Field, limit: float) -> bool:
    tolerances = settings.tolerance
    assert isinstance(tolerances, tuple)
    entry = Selection(settings.fields).entry(field.name) if tolerances[1:] else 0
    given = max(tolerances) if entry is None else tolerances[entry]
    if '%' in (unit_of(limit), unit_of(given)):
        return False
    return convert(given, field.name, 0) < convert(limit, field.name, 0)


def _survey(recording: Recording, settings: Settings) -> Survey:
    counts = recording.counts
    found = survey(sample for _, _, sample in recording.messages(settings.fields, settings))
    recording.counts = counts or recording.counts
    return found
