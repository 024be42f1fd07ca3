"""A node's share of a parameter file, with the launch arguments on top.

Given both, rcl lets the order of the file's sections decide which wins. Values stay YAML nodes
throughout, because PyYAML and rcl disagree on what ``y`` and ``1e-3`` are.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import dropwhile, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import ChannelSettings

PARAMETERS = 'ros__parameters'
TAG = 'tag:yaml.org,2002:'
NOTES = 'apjsc_file_notes'  # the parameter that tells a node what merging has hidden from it
ALIASES = {entry.parameter: entry.alias for entry in ChannelSettings.options() if entry.alias}

Values = dict[str, yaml.Node]


class Section(NamedTuple):
    key: str  # the node's name, or a wildcard
    values: Values
    shared: bool  # whether it is written for nodes of any name
    notes: Sequence[str] = ()  # of the keys that are empty or given twice


class ParameterFile:
    """The sections of a file, each under the node name or the wildcard that it is for."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._sections = _read(path) if path else []
        self._used: set[str] = set()
        self.notes: list[str] = []  # for every node

    @classmethod
    def from_arguments(cls, words: Sequence[str]) -> 'ParameterFile':
        """Return a command line's files and ``-p`` rules as one file."""
        file = cls()
        for flag, word in pairwise(dropwhile(lambda word: word != '--ros-args', words)):
            if flag == '--params-file':
                file._sections += _read(Path(word))
            elif flag in ('-p', '--param'):
                target, _, text = word.partition(':=')
                node, _, name = target.rpartition(':')
                values = {name: _value(text)}
                file._sections.append(Section(f'/{node.strip("/") or "**"}', values, False))
        return file

    def text_for(
        self, names: Collection[str], arguments: Mapping[str, str | bool], *, relay: bool = False
    ) -> str:
        """Return a file with ``arguments``, and with what this one gives any of the full names."""
        values: Values = {}
        notes = self.notes.copy()
        for section in self._sections:
            pattern = re.escape(section.key).replace(r'/\*\*', r'(/\w+)*').replace(r'/\*', r'/\w+')
            if any(re.fullmatch(pattern, name) for name in names):
                self._used.add(section.key)
                values |= _for_relay(section) if relay else section.values
                notes += section.notes
        values |= {name: _scalar(value) for name, value in arguments.items()}
        if notes:
            values[NOTES] = yaml.SequenceNode(TAG + 'seq', list(map(_scalar, notes)))
        root = _mapping({'/**': _mapping({PARAMETERS: _mapping(values)})})
        return str(yaml.serialize(root, allow_unicode=True)) if values else ''

    def values_for(self, name: str, *, relay: bool = False) -> dict[str, Any]:
        """Every scalar stays text, which settings take as well as numbers."""
        text = self.text_for([name], {}, relay=relay)
        return dict(yaml.load(text, yaml.BaseLoader)['/**'][PARAMETERS]) if text else {}

    def faults(self) -> list[str]:
        """Return the notes of every section, whichever node it is for."""
        return [note for section in self._sections for note in section.notes]

    def unused(self, known: Collection[str], others: Collection[str]) -> list[str]:
        """Return the keys that no node took, but should have by the ``known`` names in them.

        ``others`` are the nodes that a file may well configure for another launch.
        """
        return [
            key
            for key, section, *_ in self._sections
            if key not in self._used
            and (not self._used or key.rpartition('/')[2] not in others)
            and 2 * sum(name in known or name.partition('.')[2] in known for name in section)
            > len(section)
        ]


def _for_relay(section: Section) -> Values:
    """Name the link's settings by their aliases. A shared ``rate`` is the estimator's."""
    values = section.values.items()
    return {ALIASES.get(k, k): value for k, value in values if not (section.shared and k == 'rate')}


def _read(path: Path) -> list[Section]:
    try:
        root = yaml.compose(path.read_bytes(), yaml.SafeLoader)
        seen: set[tuple[str, str]] = set()
        return [_section(*each, seen) for each in _sections(root, '')] if root else []
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        cause = ' '.join(str(error).split())
        raise InputError(f'params_file {path} cannot be used: {cause:.200}') from None


def _section(key: str, node: yaml.Node, seen: set[tuple[str, str]]) -> Section:
    """``seen`` has the keys and names so far, since a file may repeat a whole section too."""
    values, notes = {}, []
    for name, value in _flatten(node, ''):
        if value.value == '' and value.tag == TAG + 'null':
            notes.append(f'{name!r} has no value')
            continue
        if (key, name) in seen:
            notes.append(f'{name!r} is given twice; the last one counts')
        seen.add((key, name))
        values[name] = value
    return Section(key, values, key.endswith('*'), notes)


def _sections(node: yaml.Node, name: str) -> Iterator[tuple[str, yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        raise ValueError(f'{name or "it"} has no {PARAMETERS}')
    for key, value in node.value:
        if key.value != PARAMETERS:
            yield from _sections(value, f'{name}/{str(key.value).strip("/")}')
        elif not name:
            raise ValueError(f'{PARAMETERS} needs a node name or /** above it')
        else:
            yield name, value


def _flatten(node: yaml.Node, name: str) -> Iterator[tuple[str, yaml.Node]]:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _flatten(value, f'{name}.{key.value}' if name else str(key.value))
    elif name:
        yield name, node


def _value(text: str) -> yaml.Node:
    """What is no YAML stays text, for the setting's own check to judge."""
    with suppress(yaml.YAMLError):
        if isinstance(node := yaml.compose(text, yaml.SafeLoader), yaml.Node):
            return node
    return _scalar(text)


def _scalar(value: str | bool) -> yaml.Node:
    if isinstance(value, bool):
        return yaml.ScalarNode(TAG + 'bool', str(value).lower())
    return yaml.ScalarNode(TAG + 'str', value, style='"')


def _mapping(values: Values) -> yaml.Node:
    pairs = [(yaml.ScalarNode(TAG + 'str', name), value) for name, value in values.items()]
    return yaml.MappingNode(TAG + 'map', pairs)
