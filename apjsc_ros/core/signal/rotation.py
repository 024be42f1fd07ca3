"""Quaternions as rotations, on which neither sign nor length has any bearing."""

import math
from collections.abc import Sequence


def unit(parts: Sequence[float]) -> Sequence[float] | None:
    """Return the quaternion at unit length, or None for all zeros, NaN or infinity."""
    a, b, c, d = parts
    length = math.hypot(a, b, c, d)
    if not 1e-300 < length < math.inf:
        return None
    return a / length, b / length, c / length, d / length


def angle(first: Sequence[float], second: Sequence[float]) -> float | None:
    """Return the angle between two rotations, or None if either is not one."""
    one, other = unit(first), unit(second)
    if one is None or other is None:
        return None
    a, b, c, d = other
    # The chord keeps its precision at small angles, where the dot product loses it.
    chord = min(math.dist(one, other), math.dist(one, (-a, -b, -c, -d)))
    return 4 * math.asin(chord / 2)


def align(
    values: Sequence[float], previous: Sequence[float], rotations: Sequence[int]
) -> list[float]:
    """Return ``values`` with each quaternion at unit length and on the side of ``previous``."""
    result = list(values)
    for start in rotations:
        if (parts := unit(result[start : start + 4])) is not None:
            a, b, c, d = parts
            e, f, g, h = previous[start : start + 4]
            flipped = a * e + b * f + c * g + d * h < 0
            result[start : start + 4] = (-a, -b, -c, -d) if flipped else parts
    return result
