import struct
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire import coding, forecast
from apjsc_ros.core.wire.forecast import Forecast, Grid

GRID = Grid(1000, (1.0, 2.0, 3.0, 4.0), (0.1,) * 4, (0, 1, 3), ())
ONE_CHANNEL = Grid(0, (0.0,), (1.0,), (0,), ())
HEAD = '1' + '0' * 17 + '0' + '00000' + '0'  # up to the precision

terms = st.integers(-20, 20) | st.integers(-forecast.LARGEST_TERM, forecast.LARGEST_TERM)
curves = st.lists(terms, min_size=1, max_size=forecast.MAX_DEGREE + 1)


@st.composite
def forecasts(draw):
    entries = draw(st.lists(curves | st.floats(), min_size=3, max_size=3))
    curved = [c for c, e in zip(GRID.moving, entries) if isinstance(e, list) and len(e) > 1]
    return Forecast(
        GRID,
        GRID.epoch_ns + TICK * draw(st.integers(0, 2**46)),
        entries,
        span=draw(st.integers(0, forecast.MAX_SPAN)),
        horizon=draw(st.integers(0, forecast.MAX_HORIZON)),
        precision=draw(st.integers(0, forecast.MAX_PRECISION)),
        widening=draw(st.integers(0, forecast.MAX_WIDENING)),
        settling=[channel for channel in curved if draw(st.booleans())],
    )


def from_bits(text):
    bits = text.replace(' ', '')
    bits += '0' * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, 'big')


@settings(deadline=None)
@given(forecasts(), st.floats(0, 4))
def test_the_estimator_computes_the_same_bits_as_the_sender(sent, spans):
    received = coding.decode(coding.encode(sent), GRID)
    for field in ('origin_ns', 'span', 'horizon', 'precision', 'widening', 'settling', 'terms'):
        assert repr(getattr(received, field)) == repr(getattr(sent, field))
    time_ns = sent.origin_ns + round(spans * (TICK << sent.span))
    assert struct.pack('4d', *received.at(time_ns)) == struct.pack('4d', *sent.at(time_ns))


@settings(deadline=None)
@given(forecasts(), forecasts(), st.integers(1, 4095))
def test_one_that_is_coded_against_an_earlier_one_reads_back_only_with_that(one, other, back):
    earlier, sent = sorted((one, other), key=lambda each: each.origin_ns)
    grid = earlier.grid = sent.grid = replace(GRID, chained=True)
    data = coding.encode(sent, earlier, back)
    received = coding.decode(data, grid, {back: earlier}.get)
    assert (received.origin_ns, repr(received.terms)) == (sent.origin_ns, repr(sent.terms))
    with pytest.raises(coding.UnknownEarlierError):
        coding.decode(data, grid)


def test_the_example_in_the_format_page():
    grid = Grid(0, (1.0, 2.0), (0.1, 0.1), (0, 1), ())
    example = Forecast(grid, 5 * TICK, [[100, -9, 2], [-3]], span=10, precision=1, settling=[0])
    head = '1 00000000000000101  0  01010  0  101'
    first, second = '10 1  111001000  0100001  1100', '00  10000101'
    assert coding.encode(example) == from_bits(head + first + second)
    assert coding.encode(example).hex(' ') == '80 01 4a 5b c8 43 84 28'


def test_a_stream_at_rest_sends_only_the_time():
    resting = Grid(0, (1.0,), (0.1,), (), ())
    data = coding.encode(Forecast.exact(resting, 10**9, [1.0], 0))
    assert len(data) == 3
    assert coding.decode(data, resting).at(10**9) == [1.0]


@settings(deadline=None, max_examples=30)
@given(forecasts())
def test_a_forecast_cut_short_or_run_on_is_refused(sent):
    data = coding.encode(sent)
    for damaged in (*(data[:size] for size in range(len(data))), data + b'\0'):
        with pytest.raises(PacketError):
            coding.decode(damaged, GRID)


@pytest.mark.parametrize(
    ('bits', 'complaint'),
    [
        (HEAD + '00 10100', 'precision out of range'),
        (HEAD + '100  11 00111', 'unknown kind'),
        (HEAD + '100  00' + '0' * 58 + '1' * 66, 'number out of range'),
        (HEAD + '100  00 10000000  1', 'longer than'),
    ],
)
def test_fields_out_of_range_are_refused(bits, complaint):
    with pytest.raises(PacketError, match=complaint):
        coding.decode(from_bits(bits), ONE_CHANNEL)


@settings(deadline=None, max_examples=300)
@given(forecasts(), st.lists(st.integers(0), min_size=1, max_size=3), st.binary(max_size=40))
def test_garbage_is_refused_or_can_be_evaluated(sent, flips, noise):
    flipped = bytearray(coding.encode(sent))
    for flip in flips:
        flipped[flip // 8 % len(flipped)] ^= 1 << flip % 8
    for data in (bytes(flipped), noise):
        try:
            received = coding.decode(data, GRID)
        except PacketError:
            continue
        assert received.at(received.origin_ns + 2**70)[2] == GRID.base[2]
