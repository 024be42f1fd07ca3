"""Timing a table's rows by a sample rate, and by the counter that numbers them."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.tables import names
from apjsc_ros.sources.tables.cells import decimal_mark, is_number, parse_number
from apjsc_ros.sources.tables.column import Column
from apjsc_ros.sources.tables.survey import Survey
from apjsc_ros.sources.tables.text import Row

RATES = (1e-6, 1e9)  # Hz
WRAPS = (1 << 8, 1 << 16, 1 << 32)

_STATED = re.compile(
    r'(?:(?:sampl(?:e|ing)|update|(?<!capture )frame|output data)[ _]?(?:rate|freq(?:uency)?)'
    r'|\bfs|\bfps|^\W*rate(?=.*hz))(?:[ _(\[]*(?P<before>k?)hz[)\]]?)?[\s:=,;|]+'
    r"(?P<number>\d+(?:[.,]\d+|[ '’]\d{3})*(?:e[-+]?\d+)?)"
    r'(?: *(?P<after>k?)(?:hz|fps|sps|s/s|samples)|(?= *(?:$|[\t;|]|,(?!\d))))',
    re.IGNORECASE,
)


def is_counter(column: Column) -> bool:
    """Whether the column is named as a row counter, and counts."""
    if not (names.is_counter(column.name) and column.whole):
        return False
    moves = [step for step in column.steps if step]
    step, count = Counter(moves).most_common(1)[0] if moves else (0, 0)
    if 'frame' in names.words(column.name):  # which may repeat, or be thinned out
        return step > 0 and 2 * count >= len(moves)
    return step == 1 and 2 * count >= len(column.steps)


def sub_frame(survey: Survey) -> Column | None:
    """Return the column in which Vicon numbers the samples within a frame."""
    named = (each for each in survey.columns if names.words(each.name) == ['sub', 'frame'])
    return next((each for each in named if each.whole), None)


def stated_rate(survey: Survey) -> float | None:
    """Return the rate that the lines above the data state, if they state just one."""
    rates = set()
    for row in survey.preamble:
        text = survey.delimiter.join(row).strip(f'{survey.delimiter} ')
        found = [
            (match['number'], match['before'] or match['after']) for match in _STATED.finditer(text)
        ]
        if sub_frame(survey) and re.fullmatch(r'[\d.,]+', text):
            found.append((text, ''))
        for number, kilo in found:
            with suppress(ValueError):
                if not re.fullmatch(r'[1-9]\d{0,2},\d{3}', number):  # a thousand, or one?
                    rate = parse_number(number, decimal_mark([number]) or '.')
                    rates.add(rate * (1000 if kilo else 1))
    return rates.pop() if len(rates) == 1 and RATES[0] <= min(rates) <= RATES[1] else None


def timer(rate: float, counter: Column | None, within: Column | None) -> Callable[[Row], int]:
    """Return what gives each row in turn its nanoseconds, counting rows if there is no counter."""
    if not RATES[0] <= rate <= RATES[1]:
        raise InputError(f'--sample-rate must be from {RATES[0]:g} to {RATES[1]:g}, not {rate:g}')
    rows, last, wrapped = itertools.count(), 0.0, 0
    parts = max(within.readings) + 1 if within else 1

    def read(row: Row) -> int:
        nonlocal last, wrapped
        if counter is None:
            if not any(map(is_number, row)):
                raise ValueError(row)
            count = float(next(rows))
        else:
            count = parse_number(row[counter.index], counter.mark)
            if count < last:
                wrapped += next((top for top in WRAPS if 0 < count + top - last <= top / 16), 0)
            last = count
            count = (count + wrapped) * parts + (float(row[within.index]) if within else 0)
        if not abs(count) / rate * SECOND < 2**63:
            raise ValueError(row)
        return round(count * SECOND / rate)

    return read
