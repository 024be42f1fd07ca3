"""What each table of ``apjsc top`` says of a status. What was not measured is left empty."""

import math
from collections.abc import Callable
from typing import NamedTuple

from apjsc_ros.cli.terminal import percent
from apjsc_ros.cli.top.board import OK, Robot, Status, View

MOST_TOLERANCES = 3  # in a cell
FLUSH_LEFT = ('robot', 'stream', 'status', 'end', 'protection', 'asked', 'kept')


class Row(NamedTuple):
    """``cells`` are by title, and the first is the name. ``rank`` is the worst level in it."""

    level: int
    rank: int
    cells: dict[str, str]
    remark: str


def tables(view: View) -> list[list[Row]]:
    """Return the links, the streams and all other statuses."""
    both = len({robot.end for robot in view.robots}) > 1
    links = [_link(robot, robot.end * both) for robot in view.robots]
    streams = [_stream(each, robot.end * both) for robot in view.robots for each in robot.streams]
    return [links, streams, list(map(_other, view.others))]


def _link(robot: Robot, end: str) -> Row:
    link, levels = robot.link, [each.level for each in robot.streams]
    cells = {
        'robot': link.name,
        'end': end,
        'B/s': _figure(link, 'bytes_per_second', _count),
        'limit': _figure(link, 'link_rate', _count),
        'round trip': _figure(link, 'round_trip', _time),
        'delay': '' if 'round_trip' in link.values else _figure(link, 'delay', _time),
        'loss': _figure(link, 'loss', '{:.0%}'.format),
        'wait': _figure(link, 'queue_wait', _time),
        'protection': link.values.get('protection', ''),
        'streams': f'{levels.count(OK)}/{len(levels)}' if levels else '',
    }
    return Row(link.level, max([link.level, *levels]), cells, link.message * (link.level != OK))


def _stream(stream: Status, end: str) -> Row:
    asked, kept = stream.values.get('tolerance', ''), stream.values.get('error_bound', '')
    if '%' in asked or len(asked.split()) != len(kept.split()):  # they would not line up
        kept = _figure(stream, 'error_bound_in_tolerances', '{:.2g}x'.format)
    cells = {
        'stream': stream.name,
        'end': end,
        'B/s': _figure(stream, 'bytes_per_second', _count),
        'asked': _briefly(asked) or stream.values.get('delivery', ''),
        'kept': _briefly(kept),
        'within': _figure(stream, 'share_kept', percent),
        'age': _figure(stream, 'age_of_information', _time),
    }
    return Row(stream.level, stream.level, cells, stream.message * (stream.level != OK))


def _other(status: Status) -> Row:
    pairs = ', '.join(f'{key} {_rounded(value)}' for key, value in status.values.items())
    remark = '; '.join(filter(None, [status.message, pairs]))
    return Row(status.level, status.level, {'status': f'{status.node}: {status.name}'}, remark)


def _figure(status: Status, key: str, write: Callable[[float], str]) -> str:
    number = status.number(key)
    return '' if number is None else write(number) if abs(number) < 1e12 else f'{number:.2g}'


def _count(number: float) -> str:
    return f'{number:,.0f}'


def _time(seconds: float) -> str:
    return f'{1000 * seconds:.0f} ms' if abs(seconds) < 0.9995 else f'{seconds:.1f} s'


def _briefly(tolerances: str) -> str:
    words = list(map(_rounded, tolerances.split()))
    return ' '.join(words[:MOST_TOLERANCES]) + ' +' * (len(words) > MOST_TOLERANCES)


def _rounded(word: str) -> str:
    try:
        number = float(word)
    except ValueError:
        return word
    return (
        _count(number)
        if 100 <= number < 1e12
        else f'{number:.3g}'
        if math.isfinite(number)
        else word
    )
