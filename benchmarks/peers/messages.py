"""What the peers put on the wire for each input, and what the base reads from it."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apjsc_ros.core.signal.layout import SECOND
from benchmarks.narrow_trial import Signal

HEADER = struct.Struct('<BH')  # the numbers of the signal and of the input
VELOCITY_SPAN = 2  # inputs back, for a difference that is steady and hardly lags


class Messages(NamedTuple):
    """One signal. Each list and array has an entry for each input, and times are in seconds."""

    tolerance: float
    times: NDArray
    truth: NDArray
    encoded: list[bytes]
    stamps: NDArray  # this and the next two are as the base decodes them
    values: NDArray
    velocities: NDArray | None = None


def bare(number: int, signal: Signal) -> Messages:
    """Three bytes and the tracked channels as float32, which is far less than a ROS message."""
    times, truth = _arrays(signal)
    values = truth.astype('<f4')
    encoded = [HEADER.pack(number, index) + row.tobytes() for index, row in enumerate(values)]
    return Messages(signal.tolerance, times, truth, encoded, times, values.astype(float))


def read_bare(payload: bytes, robot: list[Messages]) -> Iterator[tuple[int, int]]:
    """Yield the signal and the input of each message in a payload."""
    while payload:
        number, index = HEADER.unpack_from(payload)
        encoded = robot[number].encoded[index]
        assert payload.startswith(encoded)
        payload = payload[len(encoded) :]
        yield number, index


def mavlink(signal: Signal) -> Messages:
    """MAVLink 2: a position with its velocity, or else the shortest message that holds floats."""
    from pymavlink.dialects.v20 import common

    link, (times, truth) = common.MAVLink(None), _arrays(signal)
    width = truth.shape[1]
    if width != 3:
        encoded = [
            link.actuator_output_status_encode(
                round(time * 1e6), 2**width - 1, [*row, *[0] * (32 - width)]
            ).pack(link)
            for time, row in zip(times, truth)
        ]
        read = [link.decode(bytearray(each)) for each in encoded]
        table = np.array([[each.time_usec / 1e6, *each.actuator[:width]] for each in read])
        return Messages(signal.tolerance, times, truth, encoded, table[:, 0], table[:, 1:])
    before = np.maximum(0, np.arange(len(times)) - VELOCITY_SPAN)
    velocities = (truth - truth[before]) / np.maximum(1e-9, times - times[before])[:, None]
    encoded = [
        link.local_position_ned_encode(round(time * 1e3), *row, *velocity).pack(link)
        for time, row, velocity in zip(times, truth, velocities)
    ]
    read = [link.decode(bytearray(each)) for each in encoded]
    table = np.array([[m.time_boot_ms / 1e3, m.x, m.y, m.z, m.vx, m.vy, m.vz] for m in read])
    stamps, values, velocities = table[:, 0], table[:, 1:4], table[:, 4:]
    return Messages(signal.tolerance, times, truth, encoded, stamps, values, velocities)


def _arrays(signal: Signal) -> tuple[NDArray, NDArray]:
    assert not signal.layout.rotations, 'the peers are measured channel by channel'
    times_ns, rows = zip(*signal.samples)
    return np.array(times_ns) / SECOND, np.array(rows)
