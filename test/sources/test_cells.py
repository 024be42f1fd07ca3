from contextlib import suppress
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.sources.tables.cells import parse_duration, parse_moment, parse_number

ZONES = st.integers(-720, 840).map(lambda minutes: timezone(timedelta(minutes=minutes)))


@given(st.floats(-1e12, 1e12))
def test_thousands_separators(value):
    english = f'{value:,.2f}'
    german = english.translate(str.maketrans(',.', '.,'))
    assert parse_number(english, '.') == parse_number(german, ',') == round(value, 2)


@pytest.mark.parametrize(('cell', 'mark'), [('1,5', '.'), ('0,123', '.'), ('1.5', ','), ('', '.')])
def test_the_other_decimal_mark_is_not_a_number(cell, mark):
    with pytest.raises(ValueError):
        parse_number(cell, mark)


@given(
    st.floats(0, 1e9),
    st.sampled_from(['{:.3f}', '{:,.3f}', '{:.3e}']),
    st.sampled_from(['({})', '( {} )', '{}-', '{} -', '{}−', '–{}']),
)
def test_every_way_to_write_a_negative(value, digits, sign):
    english = digits.format(value)
    german = english.translate(str.maketrans(',.', '.,'))
    expected = -float(english.replace(',', ''))
    assert parse_number(sign.format(english), '.') == expected
    assert parse_number(sign.format(german), ',') == expected


@pytest.mark.parametrize('cell', ['(-1)', '-1-', '(1)-', '(1', '1)', '1--', '()', '(1)(2)', '1e-'])
def test_a_number_has_one_sign(cell):
    with pytest.raises(ValueError):
        parse_number(cell)


@given(st.integers(0, 4 * 10**18))
def test_seconds_are_exact_to_the_nanosecond(stamp):
    assert parse_duration(f'{stamp // 10**9}.{stamp % 10**9:09}', '.', 10**9) == stamp


@given(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1), timezones=ZONES))
def test_moments_agree_with_datetime(moment):
    since = moment - datetime(1970, 1, 1, tzinfo=timezone.utc)
    assert parse_moment(moment.isoformat()) == since // timedelta(microseconds=1) * 1000


@given(st.text('0129-+:.,eTZ nai_()'))
def test_any_time_that_is_accepted_fits_64_bits(cell):
    for parse in (parse_moment, lambda cell: parse_duration(cell, '.', 10**9)):
        with suppress(ValueError):
            assert abs(parse(cell)) < 2**63
