"""Finding the quaternions among named numbers."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

UNIT_LENGTH = 0.01  # how far rounding may take a quaternion's length from 1
ENOUGH = 300  # rows to judge that by

_SAYS_QUATERNION = re.compile(r'quat|orient|(?<![a-z])q[ijkrw]?(?![a-z])')
_PARTS_IF_SAID = ('0123', '1234', 'ijkw', 'ijkr')


def arrange(
    names: Sequence[str], rows: Iterable[Sequence[float]]
) -> tuple[list[int], tuple[int, ...]]:
    """Order the columns so that each quaternion's parts are adjacent, and say where each starts."""
    owners: dict[int, Sequence[int]] = {}
    for group in _of_unit_length(_named_alike(names), rows):
        if owners.keys().isdisjoint(group):
            owners |= dict.fromkeys(group, group)
    order: list[int] = []
    starts = []
    for index in range(len(names)):
        if index not in owners:
            order.append(index)
        elif index == owners[index][0]:
            starts.append(len(order))
            order += owners[index]
    return order, tuple(starts)


def _named_alike(names: Sequence[str]) -> list[tuple[int, ...]]:
    """Return each four names that differ only in an x, y, z and w, or are a numbered ``q``."""
    families: defaultdict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        for part in re.finditer('[w-zi-kr0-4]', name, re.IGNORECASE):
            families[name[: part.start()], name[part.end() :]][part[0].lower()] = index
    return sorted(
        tuple(sorted(members[part] for part in parts))
        for members in families.values()
        for parts in ('xyzw', *_PARTS_IF_SAID)
        if members.keys() >= set(parts)
        and (parts == 'xyzw' or _SAYS_QUATERNION.search(names[members[parts[0]]].lower()))
    )


def _of_unit_length(
    groups: Sequence[tuple[int, ...]], rows: Iterable[Sequence[float]]
) -> list[tuple[int, ...]]:
    verdicts: dict[tuple[int, ...], list[bool]] = {group: [] for group in groups}
    waiting = list(groups)
    for row in rows if waiting else ():
        for group in waiting:
            if (length := math.hypot(*(row[index] for index in group))) > 0:  # else unknown
                verdicts[group].append(abs(length - 1) < UNIT_LENGTH)
        if not (waiting := [group for group in waiting if len(verdicts[group]) < ENOUGH]):
            break
    return [group for group, found in verdicts.items() if sum(found) > 0.9 * len(found)]
