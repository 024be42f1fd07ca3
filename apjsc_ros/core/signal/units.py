"""Tolerances that carry a unit, and what they come to on each channel."""

import math
import re
from collections.abc import Sequence
from typing import Any

from apjsc_ros.core.options import Kind, number
from apjsc_ros.core.signal.layout import Layout

FACTORS = {
    '': 1,
    'm': 1,
    'km': 1e3,
    'cm': 1e-2,
    'mm': 1e-3,
    'rad': 1,
    'deg': math.pi / 180,
    '%': 0.01,
}
DEGREE = 111_700  # metres of latitude, at most
LATITUDE_BAND = 0.5  # degrees within which one scale of longitude is used
_LENGTHS = ('m', 'km', 'cm', 'mm')
_TEXT = re.compile(r'\s*(.*?)\s*(km|cm|mm|m|rad|deg|%)\s*')
_GEOGRAPHIC = re.compile(r'(?:^|[.\[/_ ])(lat|lon)(?:itude|gitude)?(?:_deg)?\]?$', re.IGNORECASE)


class Quantity(float):
    """A number as it was written, with its unit. It differs from the bare number."""

    unit: str

    def __new__(cls, value: float, unit: str) -> 'Quantity':
        quantity = super().__new__(cls, value)
        quantity.unit = unit
        return quantity

    def __getnewargs__(self) -> tuple[float, str]:  # type: ignore[override]
        return float(self), self.unit

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quantity) and (float(self), self.unit) == (
            float(other),
            other.unit,
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def __repr__(self) -> str:
        return repr(float(self)).removesuffix('.0') + self.unit


def _parse(value: Any) -> float:
    positive = number(1e-30, 1e30).parse
    if isinstance(value, Quantity):
        return Quantity(positive(value), value.unit)
    if isinstance(value, str) and (match := _TEXT.fullmatch(value)):
        return Quantity(positive(match[1]), match[2])
    return float(positive(value))


TOLERANCE = Kind('a positive number, with or without a unit (m, cm, mm, km, rad, deg, %)', _parse)


def unit_of(tolerance: float) -> str:
    return tolerance.unit if isinstance(tolerance, Quantity) else ''


def geographic(channel: str) -> str:
    """Return ``lat`` or ``lon`` for a channel that is named like one, else ''."""
    match = _GEOGRAPHIC.search(channel)
    return match[1].lower() if match else ''


def convert(tolerance: float, channel: str, latitude: float) -> float:
    """Return a tolerance in the channel's unit, or for a percentage in that of its logarithm."""
    unit = unit_of(tolerance)
    value = float(tolerance) * FACTORS[unit]
    if unit == '%':
        return math.log1p(value)
    if not unit or not (axis := geographic(channel)):
        return value
    if unit not in _LENGTHS:
        return math.degrees(value)
    nearest = max(0.0, min(abs(latitude), 89.0) - LATITUDE_BAND) if axis == 'lon' else 0.0
    return value / DEGREE / math.cos(math.radians(nearest))


def latitude_channel(layout: Layout) -> int | None:
    return next((i for i, name in enumerate(layout.channels) if geographic(name) == 'lat'), None)


def latitude_of(layout: Layout, values: Sequence[float]) -> float:
    """Return the sample's latitude, or the equator, where a degree of longitude is longest."""
    channel = latitude_channel(layout) if values else None
    return values[channel] if channel is not None and abs(values[channel]) <= 90 else 0.0
