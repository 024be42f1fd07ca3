"""What the name of a column says about it."""

import re
import unicodedata

from apjsc_ros.core.signal.layout import SECOND

UNITS = {
    word: nanoseconds
    for words, nanoseconds in {
        'h hr hour hours': 3600 * SECOND,
        'min minute minutes': 60 * SECOND,
        's sec secs second seconds': SECOND,
        'ms msec msecs millis millisec millisecond milliseconds': 1_000_000,
        'us μs usec usecs micros microsec microsecond microseconds': 1_000,
        'ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds': 1,
    }.items()
    for word in words.split()
}
_TIME = {'time', 'times', 'timestamp', 'timestamps', 'stamp', 'datetime', 'date', 'elapsed'}
_TIME |= {'zeit', 'temps', 'tiempo', 'tempo', 'tijd', 'время', '时间', '時間', '時刻', '시간'}
_TIME_IF_ALONE = {'t', 'ts', 'epoch', 'utc', 'unix'}
_NO_TIME_ALONE = {'s', 'h', 'hr', 'min'}  # as often a distance, a height, a minimum
_COUNTER = {'frame', 'counter', 'index', 'idx', 'seq', 'sequence', 'sample', 'row', 'packet'}
_COUNTER |= {'record', 'n', 'no', 'nr', 'num', 'number', 'count', 'id'}
_NO_COUNTER_ALONE = ({'count'}, {'number'}, {'num'})  # as often a measurement
_SERIES = {'topic', 'series', 'variable', 'signal', 'metric', 'field', 'measurement', 'quantity'}
_IDENTITY = {'id', 'name', 'key', 'tag', 'instance', 'channel', 'source', 'sensor', 'device'}
_IDENTITY |= {'robot', 'vehicle', 'drone', 'agent', 'node', 'joint', 'marker', 'body', 'object'}
_REPETITION = {'run', 'trial', 'episode', 'lap', 'take', 'session', 'experiment', 'test'}

HEADER_STAMP, TIME, MENTIONS_TIME, OTHER = range(4)


def words(name: str) -> list[str]:
    """Split ``TimeUS``, ``time_us`` and ``Time (µs)`` alike."""
    spaced = re.sub(r'(?<=[a-z]{2})(?=[A-Z])', ' ', unicodedata.normalize('NFKC', name))
    return re.findall(r'[^\W_]+', spaced.lower())


def time_rank(name: str) -> int:
    """How surely the name is that of the time column; lower is surer."""
    parts = words(name)
    rest = [word for word in parts if word not in UNITS and word != 'in']
    if rest[-2:] == ['header', 'stamp']:
        return HEADER_STAMP
    if (_TIME | _TIME_IF_ALONE).issuperset(rest) and not _NO_TIME_ALONE.issuperset(parts):
        return TIME
    return MENTIONS_TIME if _TIME.intersection(rest) else OTHER


def time_unit(name: str) -> int | None:
    """Return the nanoseconds in the unit that the name states, if it states one."""
    return next((UNITS[word] for word in reversed(words(name)) if word in UNITS), None)


def is_bookkeeping(name: str) -> bool:
    """Whether the column comes from a ROS header, or is the row index that pandas writes."""
    return bool(re.search(r'(^|[./])header[./](seq|stamp|frame_id)|^Unnamed: 0$', name))


def is_counter(name: str) -> bool:
    """Whether the name is such as ``Frame``, ``PacketCounter`` or ``Sample #``."""
    parts = set(words(name))
    return name == '#' or (bool(parts) and parts <= _COUNTER and parts not in _NO_COUNTER_ALONE)


def is_axis(name: str) -> bool:
    """Whether the name is that of a time or a counter, and no bare unit."""
    bare = name.strip('()[] ') in UNITS
    return not bare and (time_rank(name) <= TIME or is_counter(name))


def is_series(name: str) -> bool:
    """Whether a column of this name says which quantity a row holds."""
    return ' '.join(words(name)).removesuffix(' name') in _SERIES


def is_bare(numbers: list[str]) -> bool:
    """Whether the only column of numbers is a ``value``, which its row has to name."""
    return list(map(words, numbers)) == [['value']]


def is_identity(name: str) -> bool:
    """Whether a column of this name says whom a row is about."""
    return not _IDENTITY.isdisjoint(words(name)[-1:]) or is_series(name)


def is_number_of_identity(name: str) -> bool:
    """Whether numbers under this name are surely no readings, as those of ``sensor`` may be."""
    return not {'id', 'instance', 'robot', 'vehicle', 'drone', 'agent'}.isdisjoint(words(name)[-1:])


def is_repetition(name: str) -> bool:
    """Whether a column of this name tells apart runs that follow each other."""
    return not _REPETITION.isdisjoint(words(name))
