"""A first tolerance for a field, from what it means and how noisy it is."""

import math
import re

from apjsc_ros.core.signal.units import DEGREE, Quantity, geographic, unit_of
from apjsc_ros.offline.survey import Field

NOISE_MARGIN = 4  # standard deviations
OF_SPAN = 0.01  # for a field whose meaning is unknown
ROTATION = 0.02  # radians
# What an operator at a base can hardly see, in the units of REP 103. The first match counts.
_USUAL = {
    r'covariance': Quantity(10, '%'),
    r'(^|\.)(position|translation|point)$': 0.02,
    r'altitude$': 0.5,
    r'acceleration|accel\.': 0.5,
    r'(linear|angular|angular_velocity|speed)$': 0.05,
    r'velocity$': 0.1,
    r'(voltage|current)$': 0.1,
    r'percentage$': 0.01,
    r'temperature$': 0.5,
    r'(yaw|pitch|roll|theta|steering_angle)$': ROTATION,
}


def suggest_tolerance(field: Field, typed: bool) -> float:
    """A table's columns are not ``typed``, so their names promise no unit."""
    floor = NOISE_MARGIN * field.noise
    if geographic(field.name) and max(-field.low, field.high) <= 180:
        return Quantity(round_up(max(0.5, floor * DEGREE)), 'm')
    usual = next((v for name, v in _USUAL.items() if typed and re.search(name, field.name)), None)
    if field.is_rotation:
        usual = ROTATION
    elif usual is None:
        size = field.span or max(-field.low, field.high, 0)
        usual = max(OF_SPAN * size, field.is_integer) or OF_SPAN
    return usual if unit_of(usual) else round_up(max(usual, floor))


def scaled(tolerance: float, factor: float) -> float:
    value, unit = round_up(tolerance * factor), unit_of(tolerance)
    return Quantity(value, unit) if unit else value


def round_up(value: float) -> float:
    """Return the next number that a person would write."""
    value = min(max(value, 1e-30), 1e29)
    power = math.floor(math.log10(value))
    numbers = (float(f'{digits}e{power}') for digits in (1, 1.5, 2, 3, 5, 7, 10))
    return next(number for number in numbers if number >= value * (1 - 1e-9))


def show(tolerance: float) -> str:
    return f'{float(tolerance):g}{unit_of(tolerance)}'
