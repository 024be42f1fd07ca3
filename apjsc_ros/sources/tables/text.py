"""From a file's bytes to lines, and from lines to cells."""

import codecs
import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from apjsc_ros.core.errors import InputError

MAX_LINE = 1_000_000  # characters
MAX_CELL_LINES = 20  # a quote that is still open after this many lines is just a character
SPACE = ' '  # as a delimiter: any run of white space
COMMENT = re.compile(r'^\s*(#+(?![A-Z/0]+[!?]|N/A)|//|%+(\s|$))')  # but not Excel's #DIV/0!

Row = Sequence[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
    (codecs.BOM_UTF8, 'utf-8-sig'),
)


def detect_encoding(path: Path) -> str:
    """Name the file's encoding. Text that is not Unicode is taken for Windows-1252."""
    with path.open('rb') as file:
        start = file.read(1 << 16)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    start = start.rstrip(b'\0')  # what a logger leaves when it loses power
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return 'utf-16-be' if even > odd else 'utf-16-le'
    if len(re.findall(rb'[\0-\x08\x0e-\x19]', start)) > 2 + len(start) / 25:
        raise InputError(f'{path} is neither a bag nor a table of text')
    try:
        codecs.getincrementaldecoder('utf-8')().decode(start)
    except UnicodeDecodeError:
        return 'cp1252'
    return 'utf-8'


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the lines that are not blank, whatever ends them."""
    with path.open(encoding=encoding, errors='replace') as file:
        while line := file.readline(MAX_LINE + 1):
            if len(line) > MAX_LINE and line.strip('\0'):
                raise InputError(f'{path} has a line over the limit of {MAX_LINE:,} characters')
            line = line.strip('\n\0\x1a\ufeff')
            if line and not line.isspace():
                yield line


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row. Unlike ``csv.reader``, a stray quote swallows no rows."""
    source = iter(lines)
    ahead: deque[str] = deque()
    while (line := ahead.popleft() if ahead else next(source, None)) is not None:
        if '"' not in line:
            yield line.split(None if delimiter == SPACE else delimiter)
            continue
        cells = _unquote(line, delimiter)
        if not cells:
            ahead.extend(islice(source, MAX_CELL_LINES - len(ahead)))
            end = next((n for n, later in enumerate(ahead, 1) if later.count('"') % 2), 0)
            cells = _unquote(' '.join([line, *islice(ahead, end)]), delimiter)
            for _ in range(end if cells else 0):
                ahead.popleft()
        yield cells or line.split(None if delimiter == SPACE else delimiter)


def is_comment(row: Row) -> bool:
    return bool(COMMENT.match(row[0]))


def without_remark(row: Row) -> Row:
    """Cut off a ``# remark`` after the last cell."""
    for index, cell in enumerate(row):
        if remark := re.search(r'(^|\s)#(\s|[a-z]|$)', cell):
            return [*row[:index], *filter(str.strip, [cell[: remark.start()]])]
    return row


def _unquote(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line with quotes, or none if the quotes make no sense."""
    if delimiter == SPACE:
        line = line.strip().replace('\t', SPACE)
    else:
        line = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return []
