"""Reading one cell as a number or a time. Each parser raises ValueError for anything else."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from apjsc_ros.core.signal.layout import SECOND

MISSING = frozenset(('', '-', '--', 'na', 'n/a', '#n/a', 'null', 'none'))

_GROUPED = {
    '.': re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ',': re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
# As accounts and some loggers write a sign: (1.2), 1.2- and 1.2+
_SIGNED = re.compile(r'\( *([\d.,][^()]*)\)|([\d.,].*)([-+])')
_MOMENT = re.compile(
    r'(?:(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)(?:[T /_]|$))?'
    r'(?:(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d)(?:[.,](?P<fraction>\d+))?)?'
    r' ?(?:Z|UTC|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?'
)
_DOTTED_DATE = re.compile(r'^(\d\d?)\.(\d\d?)\.(\d{4})')  # always day first, unlike 01/02/2024
_EPOCH = date(1970, 1, 1)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def parse_number(cell: str, mark: str = '.') -> float:
    """Read a number whose decimal mark is ``mark``."""
    return float(_plain(cell, mark))


def parse_duration(cell: str, mark: str, unit_ns: int) -> int:
    """Read a number of units as nanoseconds, exactly: a float cannot hold an epoch stamp."""
    text = _plain(cell, mark)
    if not abs(float(text)) * unit_ns < 2**63:
        raise ValueError(cell)
    try:
        return round(Decimal(text) * unit_ns)
    except ArithmeticError:
        raise ValueError(cell) from None


def parse_moment(cell: str) -> int:
    """Read an ISO 8601 date, time of day or both as nanoseconds. No zone means UTC."""
    match = _MOMENT.fullmatch(_DOTTED_DATE.sub(r'\3-\2-\1', cell.strip()))
    if not match or not match[0]:
        raise ValueError(cell)
    part = match.groupdict('0')
    seconds = 3600 * int(part['hour']) + 60 * int(part['minute']) + int(part['second'])
    if match['year']:
        day = date(int(part['year']), int(part['month']), int(part['day']))
        seconds += 86_400 * (day - _EPOCH).days
    zone = 3600 * int(part['hours']) + 60 * int(part['minutes'])
    seconds += zone if match['sign'] == '-' else -zone
    if abs(seconds) + 1 >= 2**63 // SECOND:
        raise ValueError(cell)
    return seconds * SECOND + int(part['fraction'][:9].ljust(9, '0'))


def is_number(cell: str, marks: str = '.,') -> bool:
    """Whether the cell is a number with one of the decimal ``marks``."""
    for mark in marks:
        try:
            parse_number(cell, mark)
        except ValueError:
            continue
        return True
    return False


def is_moment(cell: str) -> bool:
    try:
        parse_moment(cell)
    except ValueError:
        return False
    return True


def is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the mark that most of the cells prove, or ''. ``1,234`` and ``12`` prove neither."""
    votes = sum(is_number(cell, '.') - is_number(cell, ',') for cell in cells)
    return '.' if votes > 0 else ',' if votes else ''


def _plain(cell: str, mark: str) -> str:
    """Rewrite a number as ``float`` reads it."""
    text = unicodedata.normalize('NFKC', cell).strip().replace('−', '-').replace('–', '-')
    if text.endswith((')', '-', '+')) and (signed := _SIGNED.fullmatch(text)):
        text = (f'-{signed[1]}' if signed[1] else signed[3] + signed[2]).rstrip()
    if _GROUPED[mark].fullmatch(text):
        return re.sub(rf'[^-\d{mark}]', '', text).replace(mark, '.')
    if (',' if mark == '.' else '.') in text or text.endswith(','):
        raise ValueError(cell)
    return text.replace(mark, '.')
