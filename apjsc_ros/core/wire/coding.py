"""A forecast as bits. docs/forecast-format.md lists the fields."""

import struct

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.signal.layout import TICK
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
NUMBER_BITS = 64

SHORT_KINDS = 3  # degrees 0 to 2 are the common ones, and take two bits
EXACT = MAX_DEGREE + 1  # in place of a channel's degree


def encode(forecast: Forecast) -> bytes:
    grid, settling = forecast.grid, set(forecast.settling)
    bits = _golomb(1, (forecast.origin_ns - grid.epoch_ns) // TICK, TICK_ORDER)
    bits = bits << 7 | 64 | forecast.widening if forecast.widening else bits << 1
    if grid.moving:
        bits = bits << 5 | forecast.span
        bits = bits << 1 if forecast.horizon == USUAL_HORIZON else bits << 6 | 32 | forecast.horizon
        bits = _golomb(bits, forecast.precision, PRECISION_ORDER)
    orders = [LEVEL_ORDER + forecast.precision, SLOPE_ORDER + forecast.precision]
    for channel, entry in zip(grid.moving, forecast.terms):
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


def decode(data: bytes, grid: Grid) -> Forecast:
    reader = _Reader(data)
    take, golomb = reader.take, reader.golomb
    origin_ns = grid.epoch_ns + golomb(TICK_ORDER) * TICK
    widening = take(6) if take(1) else 0
    span, horizon, precision = 0, USUAL_HORIZON, 0
    if grid.moving:
        span = take(5)
        horizon = take(5) if take(1) else USUAL_HORIZON
        if (precision := golomb(PRECISION_ORDER)) > MAX_PRECISION:
            raise PacketError('a forecast has a precision out of range')
    orders = [LEVEL_ORDER + precision, SLOPE_ORDER + precision]
    terms: list[Terms] = []
    settling = []
    for channel in grid.moving:
        if (degree := take(2)) == SHORT_KINDS:
            degree += golomb(0)
        if degree == EXACT:
            terms.append(struct.unpack('>d', take(64).to_bytes(8, 'big'))[0])
            continue
        if degree > EXACT:
            raise PacketError('a forecast has an unknown kind of curve')
        if degree and take(1):
            settling.append(channel)
        entry, order = [], 0
        for power in range(degree + 1):
            folded = golomb(orders[power] if power < 2 else order)
            if power < 2:
                orders[power] = (folded >> 1).bit_length()
            order = (folded >> 2).bit_length()
            entry.append(~(folded >> 1) if folded & 1 else folded >> 1)
        terms.append(entry)
    if reader.left >= 8 or reader.bits:
        raise PacketError('a forecast is longer than its channels')
    return Forecast(
        grid,
        origin_ns,
        terms,
        span=span,
        horizon=horizon,
        precision=precision,
        widening=widening,
        settling=settling,
    )


def _golomb(bits: int, value: int, order: int) -> int:
    """Append ``value`` in the Exp-Golomb code of the given order."""
    value += 1 << order
    return bits << 2 * value.bit_length() - order - 1 | value


def _kind(bits: int, kind: int) -> int:
    if kind < SHORT_KINDS:
        return bits << 2 | kind
    return _golomb(bits << 2 | SHORT_KINDS, kind - SHORT_KINDS, 0)


class _Reader:
    __slots__ = ('bits', 'left')

    def __init__(self, data: bytes) -> None:
        self.bits = int.from_bytes(data, 'big')
        self.left = 8 * len(data)

    def take(self, count: int) -> int:
        self.left -= count
        if self.left < 0:
            raise PacketError('a forecast is cut short')
        value = self.bits >> self.left
        self.bits ^= value << self.left
        return value

    def golomb(self, order: int) -> int:
        zeros = self.left - self.bits.bit_length()
        value = self.take(2 * zeros + order + 1) - (1 << order)
        if value >> NUMBER_BITS:
            raise PacketError('a forecast has a number out of range')
        return value
