"""The record that says of many streams at once that nothing has changed."""

from collections.abc import Iterable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import MAX_ITEMS, MAX_STREAMS
from apjsc_ros.core.wire.numbers import Reader, number
from apjsc_ros.core.wire.records import KEEP_ALIVE, Record


def write_keep_alive(tags: Iterable[int]) -> Record:
    """List tags as runs. Those of streams that were described together are consecutive."""
    first, *rest = sorted(tags)
    counts, last = [1], first  # of tags that are listed and that are not, in turn
    for tag in rest:
        if tag == last + 1:
            counts[-1] += 1
        else:
            counts += tag - last - 1, 1
        last = tag
    return Record(first, b''.join(map(number, counts)), type=KEEP_ALIVE)


def read_keep_alive(record: Record) -> list[int]:
    reader, tag, listed = Reader(record.body), record.tag, True
    tags: list[int] = []
    while not reader.done:
        count = reader.number()
        if listed and len(tags) + count > MAX_ITEMS + MAX_STREAMS:
            raise PacketError('a keep-alive lists too many streams', 'over a limit')
        if listed:
            tags += range(tag, tag + count)
        tag, listed = tag + count, not listed
    return tags
