"""A node's share of a parameter file, with the launch arguments on top.

Given both, rcl lets the order of the file's sections decide which wins. Values stay YAML nodes
throughout, because PyYAML and rcl disagree on what ``y`` and ``1e-3`` are.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import yaml

PARAMETERS = 'ros__parameters'
TAG = 'tag:yaml.org,2002:'

Values = dict[str, yaml.Node]


class ParameterFile:
    """The sections of a file, each under the node name or the wildcard that it is for."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._sections: list[tuple[str, Values]] = []
        self._used: set[str] = set()
        if path is None:
            return
        try:
            root = yaml.compose(path.read_bytes(), yaml.SafeLoader)
            self._sections = list(_sections(root, '')) if root else []
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            cause = ' '.join(str(error).split())
            raise ValueError(f'params_file {path} cannot be used: {cause:.200}') from None

    def text_for(self, names: Collection[str], arguments: Mapping[str, str | bool]) -> str:
        """Return a file with ``arguments``, and with what this one gives any of the full names."""
        values: Values = {}
        for key, section in self._sections:
            pattern = re.escape(key).replace(r'/\*\*', r'(/\w+)*').replace(r'/\*', r'/\w+')
            if any(re.fullmatch(pattern, name) for name in names):
                self._used.add(key)
                values |= section
        values |= {name: _scalar(value) for name, value in arguments.items()}
        root = _mapping({'/**': _mapping({PARAMETERS: _mapping(values)})})
        return str(yaml.serialize(root, allow_unicode=True)) if values else ''

    def unused(self, known: Collection[str], others: Collection[str]) -> list[str]:
        """Return the keys that no node took, but should have by the ``known`` names in them.

        ``others`` are the nodes that a file may well configure for another launch.
        """
        return [
            key
            for key, section in self._sections
            if key not in self._used
            and (not self._used or key.rpartition('/')[2] not in others)
            and 2 * sum(name in known or name.partition('.')[2] in known for name in section)
            > len(section)
        ]


def _sections(node: yaml.Node, name: str) -> Iterator[tuple[str, Values]]:
    if not isinstance(node, yaml.MappingNode):
        raise ValueError(f'{name or "it"} has no {PARAMETERS}')
    for key, value in node.value:
        if key.value != PARAMETERS:
            yield from _sections(value, f'{name}/{str(key.value).strip("/")}')
        elif not name:
            raise ValueError(f'{PARAMETERS} needs a node name or /** above it')
        else:
            yield name, dict(_flatten(value, ''))


def _flatten(node: yaml.Node, name: str) -> Iterator[tuple[str, yaml.Node]]:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _flatten(value, f'{name}.{key.value}' if name else str(key.value))
    elif name:
        yield name, node


def _scalar(value: str | bool) -> yaml.Node:
    if isinstance(value, bool):
        return yaml.ScalarNode(TAG + 'bool', str(value).lower())
    return yaml.ScalarNode(TAG + 'str', value, style='"')


def _mapping(values: Values) -> yaml.Node:
    pairs = [(yaml.ScalarNode(TAG + 'str', name), value) for name, value in values.items()]
    return yaml.MappingNode(TAG + 'map', pairs)
