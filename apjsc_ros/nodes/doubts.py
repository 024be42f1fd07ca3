"""Parameters that would be ignored in silence, for the nodes and the offline commands alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from apjsc_ros.core.errors import InputError, nearest
from apjsc_ros.core.options import TEXT, several, unpack
from apjsc_ros.core.settings import Settings, stream_prefix
from apjsc_ros.nodes.parameter_file import NOTES
from apjsc_ros.nodes.settings import PARAMETER_NAMES, InputSettings

IN_BLOCKS = {entry.parameter for group in (InputSettings, Settings) for entry in group.options()}
OF_ROS = {'use_sim_time', 'start_type_description_service', 'qos_overrides'}
MOST = 10  # lines, since a file for a whole stack may hold hundreds of foreign names


def find_doubts(values: Mapping[str, Any], *, sampler: bool) -> list[str]:
    """Return a line for each. Only the ``sampler`` is sure to have been given ``streams``."""
    known = PARAMETER_NAMES | OF_ROS
    listed, misspelt, omitted, foreign = set(_prefixes(values)), [], {}, []
    for name in values:
        block, dot, key = name.partition('.')
        if name in known or name == NOTES or block in OF_ROS:
            continue
        if key in IN_BLOCKS:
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


def _prefixes(values: Mapping[str, Any]) -> Iterator[str]:
    try:
        for entry in several(TEXT).parse(unpack(values.get('streams'))):
            yield stream_prefix(entry, ())
    except (InputError, TypeError):
        return  # the sampler refuses that in its own words
