"""A plan as a commented parameter file."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.offline.parameters import as_yaml, parameters
from apjsc_ros.offline.plan.choice import Choice, likely_commands
from apjsc_ros.offline.plan.rehearsal import Rehearsal

WIDTH = 94  # of a comment, in a file of 100 columns


def plan_file(
    source: str, choices: Mapping[str, Choice], run: Rehearsal, channel: ChannelSettings, cap: float
) -> str:
    """Return YAML for the sampler, the estimator and the relay alike."""
    keys = _keys(list(run.streams))
    lines = [
        _comment(
            f'Planned from {source}. After an edit: apjsc replay RECORDING --params-file FILE'
        ),
        '/**:',
        '  ros__parameters:',
    ]
    body = [
        'link: udp',
        '# As it stands, both ends run on one machine. For two, run apjsc keygen robot.key,',
        '# copy the key to both, and uncomment these:',
        '# udp.peer: base.example:7311',
        '# udp.listen: 0.0.0.0:7311',
        '# udp.key_file: robot.key',
        f'max_bytes_per_second: {as_yaml(cap)}  # headers included; 0.0 is no limit',
        *_link_lines(channel),
        *_command_lines(likely_commands(choices)),
        '',
        f'streams: {as_yaml(tuple(keys.values()))}',
    ]
    for name, choice in choices.items():
        if choice.settings is None:
            body += ['', _comment(f'{name} is left out: {choice.reason}')]
        else:
            body += ['', *_stream_lines(name, keys[name], choice, choice.settings, run)]
    return '\n'.join([*lines, *(f'    {line}'.rstrip() for line in body), ''])


def _link_lines(channel: ChannelSettings) -> Iterator[str]:
    usual = ChannelSettings.create(preset=channel.preset, feedback='estimator')
    values = {
        entry.argument: value
        for entry in channel.options()
        if (value := getattr(channel, entry.name)) != getattr(usual, entry.name)
        or (entry.name == 'preset' and value)
    }
    if channel.trace:  # the file may be used from any folder
        values['trace'] = str(Path(channel.trace).expanduser().resolve())
    if values:
        yield '# The link that was planned for. Only replay and the relay read this.'
        yield from (f'{name}: {as_yaml(value)}' for name, value in values.items())


def _command_lines(names: list[str]) -> Iterator[str]:
    if names:
        yield ''
        yield '# These are named like commands. To send them from the base, uncomment both lines.'
        yield '# Between two machines they need the key.'
        yield _comment(f'commands: [{", ".join(name.strip("/") for name in names)}]')
        yield _comment(f'accept: [{", ".join(names)}]')


def _stream_lines(
    name: str, key: str, choice: Choice, settings: Settings, run: Rehearsal
) -> Iterator[str]:
    reason = f'; {choice.reason}' if choice.reason else ''
    yield _comment(f'{choice.listing.type or "A table"}, {run.rate(name):,.0f} B/s{reason}')
    if choice.misfit:
        yield from map(_comment, textwrap.wrap(f'It {choice.misfit}.', WIDTH))
    yield f'{as_yaml(key)}:'
    values = parameters(name, settings)
    for unused in ('order', *(('policy', 'tolerance') if settings.is_whole else ())):
        del values[unused]
    for parameter, value in values.items():
        if parameter in ('fields', 'tolerance') and isinstance(value, tuple) and choice.fields:
            yield f'  {parameter}:'
            for item, entry in zip(value, settings.fields):
                about = f'  {_comment(_about(entry, choice, settings))}'
                yield f'    - {as_yaml(item)}' + about * (parameter == 'tolerance')
        else:
            yield f'  {parameter}: {as_yaml(value)}'


def _about(entry: str, choice: Choice, settings: Settings) -> str:
    """Describe the fields whose tolerance an entry sets."""
    own = [e for e in choice.fields if (e.name if e.name in settings.fields else e.group) == entry]
    return f'{entry}: range {max(e.span for e in own):.3g}, noise {max(e.noise for e in own):.2g}'


def _keys(names: list[str]) -> dict[str, str]:
    """Return a distinct name for each topic's parameters."""
    keys: dict[str, str] = {}
    for name in names:
        key = re.sub(r'\W', '_', name.strip('/'))
        while key in keys.values() or key == 'udp' or key in _TAKEN:
            key += '_'
        keys[name] = key
    return keys


def _comment(text: str) -> str:
    return '# ' + ''.join(letter if letter.isprintable() else ' ' for letter in text)


_TAKEN = {
    'link',
    'streams',
    'commands',
    'accept',
    'max_bytes_per_second',
}
_TAKEN |= {name for entry in ChannelSettings.options() for name in (entry.name, entry.argument)}
