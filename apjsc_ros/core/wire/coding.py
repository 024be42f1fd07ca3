"""A forecast as bits. docs/forecast-format.md lists the fields."""

import struct
from collections.abc import Callable

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
from apjsc_ros.core.wire.differences import shifted
from apjsc_ros.core.wire.forecast import (
    MAX_DEGREE,
    MAX_PRECISION,
    USUAL_HORIZON,
    Forecast,
    Grid,
    Terms,
)

# An Exp-Golomb code is shortest for numbers of about as many bits as its order.
TICK_ORDER = 17  # 17 s, about half of what a description commonly lasts
PRECISION_ORDER = 2
LEVEL_ORDER, SLOPE_ORDER = 7, 3  # of the first channel, at precision 0
# Against an earlier forecast: the packets since, the ticks (half a second), and the first level.
BACK_ORDER, GAP_ORDER, MISS_ORDER = 2, 12, 4
NUMBER_BITS = 64

SHORT_KINDS = 3  # degrees 0 to 2 are the common ones, and take two bits
EXACT = MAX_DEGREE + 1  # in place of a channel's degree

Recall = Callable[[int], Forecast | None]

_KINDS = {f'{kind:02b}': kind for kind in range(4)}
_TOO_LARGE, _SHORT = 'a forecast has a number out of range', 'a forecast is cut short'


class UnknownEarlierError(PacketError):
    """A forecast is coded against one that is not there."""


def encode(forecast: Forecast, earlier: Forecast | None = None, back: int = 0) -> bytes:
    """On a chained grid it may be coded against an ``earlier`` one, from ``back`` packets ago."""
    grid, settling = forecast.grid, forecast.settling
    bits = _golomb(1, back, BACK_ORDER) if grid.chained else 1
    start_ns, tick_order, level_order = _start(grid, earlier)
    bits = _golomb(bits, (forecast.origin_ns - start_ns) // TICK, tick_order)
    bits = bits << 7 | 64 | forecast.widening if forecast.widening else bits << 1
    if grid.moving:
        bits = bits << 5 | forecast.span
        bits = bits << 1 if forecast.horizon == USUAL_HORIZON else bits << 6 | 32 | forecast.horizon
        bits = _golomb(bits, forecast.precision, PRECISION_ORDER)
    orders = [level_order + forecast.precision, SLOPE_ORDER + forecast.precision]
    terms = forecast.terms if earlier is None else shifted(forecast, earlier, -1)
    for channel, entry in zip(grid.moving, terms):
        if isinstance(entry, float):
            bits = _kind(bits, EXACT) << 64 | int.from_bytes(struct.pack('>d', entry), 'big')
            continue
        bits = _kind(bits, len(entry) - 1)
        if len(entry) > 1:
            bits = bits << 1 | (channel in settling)
        order = 0
        for power, term in enumerate(entry):
            folded = 2 * term if term >= 0 else -2 * term - 1
            bits = _golomb(bits, folded, orders[power] if power < 2 else order)
            if power < 2:
                orders[power] = (folded >> 1).bit_length()
            order = (folded >> 2).bit_length()
    bits <<= (1 - bits.bit_length()) % 8
    return bits.to_bytes(bits.bit_length() // 8 + 1, 'big')[1:]  # less the leading 1


def decode(data: bytes, grid: Grid, recall: Recall = lambda back: None) -> Forecast:
    """``recall`` returns the forecast from so many packets ago, if that is known."""
    # Python searches and slices text much faster than it shifts a long integer.
    bits = f'{int.from_bytes(data, "big"):0{8 * len(data)}b}'
    try:
        forecast, end = _read(bits, grid, recall)
    except PacketError:
        raise
    except (LookupError, ValueError):  # a field starts beyond the end
        raise PacketError(_SHORT) from None
    if end > 8 * len(data):
        raise PacketError(_SHORT)
    if len(bits) - end >= 8 or '1' in bits[end:]:
        raise PacketError('a forecast is longer than its channels')
    return forecast


def _start(grid: Grid, earlier: Forecast | None) -> tuple[int, int, int]:
    """Return the time from which ticks count, their order, and that of the first level."""
    if earlier is None:
        return grid.epoch_ns, TICK_ORDER, LEVEL_ORDER
    return earlier.origin_ns, GAP_ORDER, MISS_ORDER


def _read(bits: str, grid: Grid, recall: Recall) -> tuple[Forecast, int]:
    back, at = _read_golomb(bits, 0, BACK_ORDER) if grid.chained else (0, 0)
    if (earlier := recall(back) if back else None) is None and back:
        raise UnknownEarlierError('a forecast builds on one that is unknown')
    start_ns, tick_order, level_order = _start(grid, earlier)
    ticks, at = _read_golomb(bits, at, tick_order)
    widening, at = (int(bits[at + 1 : at + 7], 2), at + 7) if bits[at] == '1' else (0, at + 1)
    span, horizon, precision = 0, USUAL_HORIZON, 0
    if grid.moving:
        span, at = int(bits[at : at + 5], 2), at + 6
        if bits[at - 1] == '1':
            horizon, at = int(bits[at : at + 5], 2), at + 5
        precision, at = _read_golomb(bits, at, PRECISION_ORDER)
        if precision > MAX_PRECISION:
            raise PacketError('a forecast has a precision out of range')
    orders, find = [level_order + precision, SLOPE_ORDER + precision], bits.index
    terms: list[Terms] = []
    settling = []
    for channel in grid.moving:
        degree, at = _KINDS[bits[at : at + 2]], at + 2
        if degree == SHORT_KINDS:
            more, at = _read_golomb(bits, at, 0)
            if (degree := degree + more) > EXACT:
                raise PacketError('a forecast has an unknown kind of curve')
            if degree == EXACT:
                terms.append(struct.unpack('>d', int(bits[at : at + 64], 2).to_bytes(8, 'big'))[0])
                at += 64
                continue
        if degree:
            if bits[at] == '1':
                settling.append(channel)
            at += 1
        entry, folded = [], 0
        for power in range(degree + 1):  # with _read_golomb written out, as it is most of the work
            order = orders[power] if power < 2 else (folded >> 2).bit_length()
            one = find('1', at)
            at = 2 * one - at + order + 1
            if (folded := int(bits[one:at], 2) - (1 << order)) >> NUMBER_BITS:
                raise PacketError(_SHORT if at > len(bits) else _TOO_LARGE)
            if power < 2:
                orders[power] = (folded >> 1).bit_length()
            entry.append(~(folded >> 1) if folded & 1 else folded >> 1)
        terms.append(entry)
    forecast = Forecast(
        grid,
        start_ns + ticks * TICK,
        terms,
        span=span,
        horizon=horizon,
        precision=precision,
        widening=widening,
        settling=settling,
    )
    if earlier is not None:
        forecast.terms = shifted(forecast, earlier, 1)
    return forecast, at


def _read_golomb(bits: str, at: int, order: int) -> tuple[int, int]:
    """Return the number that starts at a bit, and where it ends."""
    one = bits.index('1', at)
    end = 2 * one - at + order + 1
    if (value := int(bits[one:end], 2) - (1 << order)) >> NUMBER_BITS:
        raise PacketError(_SHORT if end > len(bits) else _TOO_LARGE)
    return value, end


def _golomb(bits: int, value: int, order: int) -> int:
    """Append ``value`` in the Exp-Golomb code of the given order."""
    value += 1 << order
    return bits << 2 * value.bit_length() - order - 1 | value


def _kind(bits: int, kind: int) -> int:
    if kind < SHORT_KINDS:
        return bits << 2 | kind
    return _golomb(bits << 2 | SHORT_KINDS, kind - SHORT_KINDS, 0)
