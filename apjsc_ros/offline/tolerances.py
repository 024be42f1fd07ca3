"""The tolerances that make sense for a field, from what it means and how it moves."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.units import DEGREE, Quantity, geographic, unit_of
from apjsc_ros.offline.survey import Field

NOISE_MARGIN = 4  # standard deviations
OF_SPAN = 0.01  # for a field whose meaning is unknown
WIDEST = 0.2  # of a field's range; beyond it, an estimate no longer says what the field does
ROTATION = 0.02  # radians
EXACTLY = 0.5  # the tolerance that leaves an integer no choice
ALIKE = 3  # a factor within which the elements of an array share the tightest tolerance
ROUND = (1, 1.5, 2, 3, 5, 7, 10)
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

Tolerances = dict[str, float]  # by the name of a field, or by an entry of ``fields``


def suggest_tolerances(fields: Sequence[Field], typed: bool) -> Tolerances:
    """A table's columns are not ``typed``, so their names promise no unit."""
    result = {each.name: _suggest(each, typed) for each in fields}
    for group in _groups(fields).values():
        tightest = min(result[each.name] for each in [e for e in group if e.span] or group)
        for each in group:
            is_element = re.search(r'\[\d+\]$', each.name)
            if not each.span or (is_element and result[each.name] <= ALIKE * tightest):
                result[each.name] = tightest
    return result


def widest(field: Field, tolerance: float) -> float:
    """Return how far a tolerance may be widened, in its own unit."""
    unit = unit_of(tolerance)
    span = 100 if unit == '%' else field.span * (DEGREE if unit else 1)
    return _with_unit(max(tolerance, round_down(WIDEST * span) if field.span else 0), unit)


def as_entries(fields: Sequence[Field], tolerances: Mapping[str, float]) -> Tolerances:
    """Return the fewest entries of ``fields``. A group's covers frames that were not recorded."""
    entries: Tolerances = {}
    for name, group in _groups(fields).items():
        tightest = min(tolerances[each.name] for each in [e for e in group if e.span] or group)
        # These come first, since of two entries of one length the first counts.
        entries |= {e.name: tolerances[e.name] for e in group if tolerances[e.name] > tightest}
        entries[name] = tightest
    return entries


def fields_by_channel(fields: Sequence[Field], channels: Iterable[str]) -> dict[str, Field]:
    """Return the field of each channel that has one."""
    entry = Selection([each.name for each in fields]).entry
    named = {each.name: each for each in fields}
    return {
        channel: named.get(channel) or fields[index]
        for channel in channels
        if (index := 0 if channel in named else entry(channel)) is not None
    }


def _groups(fields: Sequence[Field]) -> dict[str, list[Field]]:
    groups = defaultdict(list)
    for each in fields:
        groups[each.group].append(each)
    return groups


def _suggest(field: Field, typed: bool) -> float:
    usual = _usual(field, typed)
    if (unit := unit_of(usual)) == '%' or not field.noise:
        return usual
    above_noise = round_up(NOISE_MARGIN * field.noise * (DEGREE if unit else 1))
    limit = math.inf if _is_at_rest(field) else widest(field, usual)
    return _with_unit(max(usual, min(above_noise, limit)), unit)


def _usual(field: Field, typed: bool) -> float:
    size = max(-field.low, field.high, 0)
    if field.is_rotation:
        return ROTATION
    if field.is_integer:
        return round_up(max(1, OF_SPAN * field.span)) if WIDEST * field.span >= 1 else EXACTLY
    if geographic(field.name) and size <= 180:
        return Quantity(0.5, 'm')
    usual = next((v for name, v in _USUAL.items() if typed and re.search(name, field.group)), 0)
    return usual or round_up(OF_SPAN * (field.span or size or 1))


def _is_at_rest(field: Field) -> bool:
    """Say whether its range is all noise, and so says nothing of how far it can move.

    A signal too fast for its sampling looks like noise too, but lacks the tails, or a steady level.
    """
    if field.is_rotation or field.wraps or field.spread > 1.5 * field.noise:
        return False
    is_level = field.span < WIDEST * max(-field.low, field.high)
    return field.span < 12 * field.noise and (is_level or field.span > NOISE_MARGIN * field.spread)


def _with_unit(value: float, unit: str) -> float:
    return Quantity(value, unit) if unit else float(value)


def scaled(tolerance: float, factor: float) -> float:
    return _with_unit(round_up(tolerance * factor), unit_of(tolerance))


def round_up(value: float) -> float:
    """Return the next number that a person would write."""
    return next(each for each in _round_numbers(value) if each >= min(value, 1e29) * (1 - 1e-9))


def round_down(value: float) -> float:
    return max((each for each in _round_numbers(value) if each <= value * (1 + 1e-9)), default=0)


def _round_numbers(value: float) -> list[float]:
    power = math.floor(math.log10(min(max(value, 1e-30), 1e29)))
    return [float(f'{digits}e{power}') for digits in ROUND]


def show(tolerance: float) -> str:
    return f'{float(tolerance):g}{unit_of(tolerance)}'
