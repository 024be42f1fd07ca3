"""What RViz and tf ask of a message."""

import math

import numpy as np


def faults(value, path=''):
    """Yield each number that is not finite, and each quaternion or covariance that is none."""
    if hasattr(value, 'get_fields_and_field_types'):
        names = list(value.get_fields_and_field_types())
        if (
            names == list('xyzw')
            and not abs(math.hypot(*(getattr(value, n) for n in names)) - 1) < 1e-6
        ):
            yield f'{path} is no unit quaternion'
        for name in names:
            yield from faults(getattr(value, name), f'{path}.{name}')
    elif isinstance(value, float):
        if not math.isfinite(value):
            yield f'{path} is {value}'
    elif path.endswith('covariance'):
        matrix = np.reshape(value, (math.isqrt(len(value)), -1))
        if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)):
            yield f'{path} is not finite and symmetric'
        elif np.linalg.eigvalsh(matrix)[0] < -1e-9:
            yield f'{path} has a negative variance'
    elif hasattr(value, '__len__') and not isinstance(value, str | bytes):
        for index, element in enumerate(value):
            yield from faults(element, f'{path}[{index}]')
