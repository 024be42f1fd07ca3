"""Telling the user what a topic holds, what it cost, and what to try."""

import shlex
from collections import Counter
from collections.abc import Iterator

from apjsc_ros.cli.terminal import print_table, printable
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Layout
from apjsc_ros.core.signal.units import convert, unit_of
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.offline.replay import Replay
from apjsc_ros.offline.survey import Field, field_of, survey
from apjsc_ros.offline.tolerances import NOISE_MARGIN, round_up, scaled, show, suggest_tolerance
from apjsc_ros.sources.recording import Recording

POOR = 0.4  # packets for each message
BROKEN = 0.02  # below ``confidence``
MOST_NAMED = 3
MOST_IN_FLAGS = 8


def list_fields(recording: Recording, settings: Settings, quietly: bool) -> str:
    """Print each field with its range and noise, and return flags that would suit."""
    fields = _measured(recording, settings)
    limits = [show(suggest_tolerance(each, bool(recording.type))) for each in fields]
    if not fields:
        return '--delivery latest, since there is no number to predict'
    if not quietly:
        rows = (
            [
                printable(each.name),
                *(f'{x:.4g}' for x in (each.low, each.high)),
                f'{each.noise:.2g}',
                limit,
            ]
            for each, limit in zip(fields, limits)
        )
        print_table(['field', 'from', 'to', 'noise', 'suggested\ntolerance'], rows)
    if len(fields) > MOST_IN_FLAGS:
        return 'some of those in --fields and --tolerance, or apjsc plan for all'
    names = printable(shlex.join(each.name for each in fields))
    if any(each.name.startswith('-') for each in fields):  # argparse would take it for a flag
        names = printable(shlex.join('?' + each.name[1:] for each in fields))
    return f'--policy bounded --fields {names} --tolerance {" ".join(limits)}'


def advise(recording: Recording, settings: Settings, outcome: Replay) -> list[str]:
    """Name the fields that cause most packets, and if the run went badly, what to try."""
    result, layout, blame = outcome.result, Layout((), type=recording.type), Counter[str]()
    for name, count in outcome.culprits.items():
        blame[field_of(name, layout)] += count
    top = blame.most_common(MOST_NAMED)
    shares = ', '.join(f'{name} ({count / blame.total():.0%})' for name, count in top)
    lines = [f'Most packets for  {shares}'] if top and len(outcome.channels) > 1 else []
    tips: list[str] = []
    poor = result.transmissions > POOR * outcome.everything.packets
    broken = result.within_tolerance < settings.confidence - BROKEN
    if result.delivered and not settings.is_whole:
        if (poor or broken) and settings.policy != 'bounded':
            tips.append('--policy bounded, which looks at every sample and keeps the tolerance')
        elif broken and result.cause == Cause.LOSS.value:
            tips.append('a higher --confidence, or a link that loses less')
        elif broken and result.error_bound_ratio < 1e6:
            assert isinstance(settings.tolerance, tuple)
            limits = ' '.join(
                show(scaled(each, result.error_bound_ratio)) for each in settings.tolerance
            )
            tips.append(f'--tolerance {limits}, which this link can keep')
        if poor:
            tips += _on_fields(recording, settings, [name for name, _ in top])
    return lines + [f'{"Try" * (not index):18}{tip}' for index, tip in enumerate(tips)]


def _on_fields(recording: Recording, settings: Settings, names: list[str]) -> Iterator[str]:
    fields, given = {each.name: each for each in _measured(recording, settings)}, settings.tolerance
    assert isinstance(given, tuple)
    for name in names:
        if (field := fields.get(name)) is None:
            yield f"leaving {name} out with --fields '!{name}', as each change of it is sent"
            continue
        limit = given[Selection(settings.fields).entry(name) or 0] if len(given) > 1 else given[0]
        if unit_of(limit) != '%' and convert(limit, name, 0) < NOISE_MARGIN * field.noise:
            wider = round_up(NOISE_MARGIN * field.noise)
            yield f'a tolerance of {wider:g} on {name}, whose noise is {field.noise:.2g}'
    yield 'a wider tolerance; with no --tolerance, one is suggested for each field'


def _measured(recording: Recording, settings: Settings) -> list[Field]:
    counts = recording.counts
    found = survey(sample for _, _, sample in recording.messages(settings.fields, settings))
    recording.counts = counts or recording.counts
    return [each for each in found.fields if not each.is_integer]
