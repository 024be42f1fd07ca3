"""Headers of several rows, in which the upper ones say what a column belongs to."""

from collections.abc import Sequence

from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import is_value
from apjsc_ros.sources.tables.text import Row, is_comment

MAX_ROWS = 6
_DETAILS = {'type', 'id', 'parent', 'scorer'}  # labels of rows that do not help to name a column


def qualify(header: Row, above: Sequence[Row]) -> Row:
    """Turn ``X`` into ``Box.Position.X`` where names repeat, and in motion capture exports."""
    given = [name for name in header if name]
    if not given or (len(set(given)) == len(given) and header[0] != 'Frame'):
        return header
    first = next((n for n, name in enumerate(header) if not _is_shared(name, n)), len(header))
    qualified = list(header)
    for row in reversed(above[-MAX_ROWS:]):
        cells = [cell.strip() for cell in row]
        complete = len(cells) == len(header) and all(cells) and not any(map(is_value, cells))
        if is_comment(row) or (cells[0] and not complete):
            break
        if _DETAILS.isdisjoint(cell.lower() for cell in cells[:first]):
            group = ''
            for index in range(first, len(header)):
                group = ''.join(cells[index : index + 1]) or group
                if group and header[index]:
                    qualified[index] = f'{group}.{qualified[index]}'
    return qualified


def _is_shared(name: str, index: int) -> bool:
    """Whether a leading column belongs to no group."""
    return not name or names.is_axis(name) or (index, name) in ((0, 'coords'), (1, 'Sub Frame'))
