"""The rows between a table's names and its data, which give each column's unit."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_value
from apjsc_ros.sources.tables.text import Row

_FACTOR = (
    r'(?:[nuμmcdhkMG]?(?:m|g|s|N|Nm|Nmm|V|A|Ah|W|Wh|J|Pa|bar|Hz|T|G|rad|l|L)|h|K|%|°[CF]?|Ω'
    r'|(?i:deg(?:rees?| ?[cf])?|radians?|met(?:er|re)s?|volts?|rpm|dps|dbm?|ft|psi|ppm|px|gauss))'
    r'(?:\^?[-−]?\d)?'
)
_UNIT = re.compile(rf'(?:{_FACTOR}|1(?=/))(?:[ ./*·-]{_FACTOR})*|[(\[].*[)\]]')
# What stands under a column that has no unit, or says what the row is.
_NO_UNIT = ('', '-', '--', '1', 'n/a', 'none', 'unit', 'units')


def is_unit_row(cells: Row, title: Row) -> bool:
    """Whether ``cells`` say more of the columns that ``title`` names, and are no names or data."""
    given = [cell for cell in cells if not _is_blank(cell)]
    others = [cell for cell in given if not _is_unit(cell)]  # N is a force here, and no counter
    if any(map(is_value, given)) or any(map(names.is_axis, others)):
        return False
    if not others or 2 * len(others) < len(given):
        return True
    pairs = list(zip_longest(title, cells, fillvalue=''))
    under_axis = [cell for name, cell in pairs if names.is_axis(name)]
    if under_axis and all(_is_blank(cell) or _is_unit(cell) for cell in under_axis):
        # Then any word is a unit, unless it is the only name that its column has.
        return _may_be_units(given) or all(name or _is_blank(cell) for name, cell in pairs)
    return _may_be_units(given) and not _may_be_units([name for name in title if name])


def merge(rows: Sequence[Row]) -> Row:
    """Return all that the rows say of each column."""
    return [' '.join(cells).strip() for cells in zip_longest(*rows, fillvalue='')]


def _is_blank(cell: str) -> bool:
    return cell.strip('()[]: ').lower() in _NO_UNIT


def _is_unit(cell: str) -> bool:
    return cell in names.UNITS or bool(_UNIT.fullmatch(unicodedata.normalize('NFKC', cell)))


def _may_be_units(cells: Row) -> bool:
    """Units that we do not know still repeat, or stand beside one of time."""
    return len(set(cells)) < len(cells) or any(cell.strip('()[] ') in names.UNITS for cell in cells)
