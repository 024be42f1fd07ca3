"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Sequence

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


def is_quaternion(names: Sequence[str]) -> bool:
    """Whether four names differ only in an x, y, z and w, or are a numbered ``q``."""
    if len(names) != 4 or len(set(map(len, names))) != 1:
        return False
    differing = [''.join(letters).lower() for letters in zip(*names) if len(set(letters)) > 1]
    if differing in (['xyzw'], ['wxyz']):
        return True
    named = re.search(r'quat|orient|(?<![a-z])q(?![a-z])', names[0].lower())
    return differing in (['0123'], ['1234']) and bool(named)
