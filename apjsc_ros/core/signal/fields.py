"""Choosing fields by path, prefix or glob."""

import re
from collections.abc import Iterable, Sequence

from apjsc_ros.core.errors import InputError, suggest


class Selection:
    """The entries of a ``fields`` setting. With none, everything is selected.

    An entry matches a whole name, or its start up to a ``.``, ``[`` or ``/``. It matches a key in
    the same way, so ``elbow`` selects ``position[elbow]`` and ``base`` all of ``transforms[base]``.
    Only ``*`` and ``?`` are special, so
    that ``data[0]`` and ``Gyroscope X (deg/s)`` mean what they say. An entry that starts with
    ``!`` leaves fields out.
    """

    def __init__(self, fields: Sequence[str]) -> None:
        self.wanted = [entry for entry in fields if not entry.startswith('!')]
        self._wanted = [_compile(entry) for entry in self.wanted]
        self._unwanted = [_compile(entry[1:]) for entry in fields if entry.startswith('!')]

    def excludes(self, name: str) -> bool:
        return any(pattern.match(name) for pattern in self._unwanted)

    def entry(self, name: str) -> int | None:
        """Return the index in ``wanted`` of the most specific entry that matches ``name``."""
        matches = [index for index, pattern in enumerate(self._wanted) if pattern.match(name)]
        return max(matches, key=lambda index: len(self.wanted[index].strip('*')), default=None)

    def selects(self, name: str) -> bool:
        return not self.excludes(name) and (not self.wanted or self.entry(name) is not None)

    def check(self, names: Sequence[str]) -> None:
        """Refuse an entry that matches none of ``names``, and offer the nearest."""
        for entry, pattern in zip(self.wanted, self._wanted):
            if not any(pattern.match(name) for name in names):
                raise InputError(f'no field matches {entry!r}; {suggest(entry, _prefixes(names))}')


def _compile(entry: str) -> re.Pattern[str]:
    glob = re.escape(re.sub(r'\*+', '*', entry)).replace(r'\*', '.*').replace(r'\?', '.')
    return re.compile(rf'{glob}(?:\Z|[.\[/])|[\w.]+\[{glob}(?:\]\Z|\]\.|[.\[/])', re.DOTALL)


def _prefixes(names: Iterable[str]) -> Iterable[str]:
    for name in names:
        yield from (name[: cut.start()] for cut in re.finditer(r'(?<=.)[.\[]', name))
        yield name
