"""Parameters that would be ignored in silence, for the nodes and the offline commands alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from apjsc_ros.core.errors import InputError, nearest
from apjsc_ros.core.options import TEXT, several, unpack
from apjsc_ros.core.settings import Settings, stream_prefix
from apjsc_ros.nodes.parameter_file import NOTES
from apjsc_ros.nodes.settings import PARAMETER_NAMES, CommandSettings, InputSettings

IN_BLOCKS = {entry.parameter for group in (InputSettings, Settings) for entry in group.options()}
IN_COMMANDS = {entry.parameter for entry in CommandSettings.options()}
ONLY_IN_COMMANDS = {'lifespan', 'replaces'}  # no one value is safe for all
OF_ROS = {'use_sim_time', 'start_type_description_service', 'qos_overrides'}
MOST = 10  # lines, since a file for a whole stack may hold hundreds of foreign names


def find_doubts(values: Mapping[str, Any], *, sampler: bool, estimator: bool = False) -> list[str]:
    """Return a line for each. Only the node that reads a list is sure to have been given it."""
    known = PARAMETER_NAMES | OF_ROS
    listed, misspelt, omitted, foreign = set(_prefixes(values, 'streams')), [], {}, []
    commands = set(_prefixes(values, 'commands', 'services', 'actions'))
    for name in values:
        block, dot, key = name.partition('.')
        is_command = block + dot in commands
        if name in ONLY_IN_COMMANDS:
            misspelt.append(f'ignoring {name!r}; write it for one command, as NAME.{name}')
        elif name in known or name == NOTES or block in OF_ROS:
            continue
        elif key in IN_COMMANDS and (is_command or key not in IN_BLOCKS):
            if estimator and not is_command:
                omitted[block] = f'ignoring the settings of {block!r}, which commands omits'
        elif is_command and block + dot not in listed:
            meant = nearest(key.lower(), IN_COMMANDS)
            misspelt.append(_unknown(name, meant and f'{block}.{meant}'))
        elif key in IN_BLOCKS:
            if sampler and block + dot not in listed:
                omitted[block] = f'ignoring the settings of {block!r}, which streams omits'
        elif key in known:
            misspelt.append(f'ignoring {name!r}; {key} belongs at the top level')
        elif block + dot in listed and (meant := nearest(key.lower(), IN_BLOCKS)):
            misspelt.append(_unknown(name, f'{block}.{meant}'))
        elif meant := nearest(name.lower(), known):
            misspelt.append(_unknown(name, meant))
        else:
            foreign.append(_unknown(name))
    lines = [*values.get(NOTES, ()), *omitted.values(), *misspelt, *foreign]
    more = [f'and {len(lines) - MOST} more parameters are ignored'] * (len(lines) > MOST)
    return lines[:MOST] + more


def _unknown(name: str, meant: str = '') -> str:
    return f'ignoring the unknown parameter {name!r}' + f'; did you mean {meant!r}?' * bool(meant)


def _prefixes(values: Mapping[str, Any], *lists: str) -> Iterator[str]:
    try:
        for name in lists:
            for entry in several(TEXT).parse(unpack(values.get(name))):
                yield stream_prefix(entry, ())
    except (InputError, TypeError):
        return  # the node refuses that in its own words
