"""Simulating a numpy array, for notebooks."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Layout, Sample
from apjsc_ros.offline.metrics import Result
from apjsc_ros.offline.simulation import Simulation
from apjsc_ros.sources.round_trips import read_round_trips


@dataclasses.dataclass(frozen=True, kw_only=True)
class Run(Result):
    """A Result, and what happened at each sample.

    Attributes:
        estimate: The receiver's values, in the shape of the input. NaN before the first delivery.
        sent: Whether a packet left.
    """

    estimate: NDArray[np.float64] = dataclasses.field(repr=False, compare=False)
    sent: NDArray[np.bool_] = dataclasses.field(repr=False, compare=False)


def simulate(
    times: ArrayLike,
    values: ArrayLike,
    tolerance: float | Sequence[float],
    *,
    rotations: Sequence[int] = (),
    **settings: Any,
) -> Run:
    """Send a signal over an emulated link, with the same Sender and Receiver as the nodes.

    Args:
        times: When each sample was taken, in seconds or as numpy datetimes, rising.
        values: A row for each sample, and a column for each channel if there are several.
        tolerance: One for all channels, or one for each.
        rotations: The first column of each quaternion.
        **settings: The sampler's and the relay's parameters, such as ``policy`` and ``loss``.
    """
    stamps, table = _stamps(np.asarray(times)), _numbers('values', np.asarray(values))
    if table.ndim not in (1, 2) or len(table) != len(stamps) or not table.size:
        raise InputError(
            f'values must have a row for each of {len(stamps)} times, not {table.shape}'
        )
    rows = table.reshape(len(stamps), -1)
    layout = Layout(tuple(map(str, range(rows.shape[1]))), tuple(rotations))
    if np.size(tolerance) not in (1, len(layout.channels)):
        raise InputError(f'tolerance must be one number or {len(layout.channels)}, one a column')

    of_link = {entry.name for entry in ChannelSettings.options()}
    known = of_link | {entry.name for entry in Settings.options()} - {'fields', 'key'}
    for name in settings.keys() - known:
        raise InputError(f'there is no setting {name!r}; {suggest(name, sorted(known))}')
    channel = ChannelSettings.create(
        **{name: settings.pop(name) for name in of_link & settings.keys()}
    )
    if channel.trace:
        read_round_trips(channel.trace, warnings.warn)
    stream = Settings(fields=layout.channels, tolerance=tolerance, **settings)

    simulation = Simulation(stream, channel)
    estimate, sent = np.full(rows.shape, np.nan), np.zeros(len(rows), dtype=bool)
    for index, (stamp_ns, row) in enumerate(zip(stamps, rows)):
        before = simulation.transmissions
        if (guess := simulation.step(Sample(stamp_ns, layout, row.tolist()))) is not None:
            estimate[index] = guess
        sent[index] = simulation.transmissions > before
    figures = dataclasses.asdict(simulation.result())
    return Run(**figures, estimate=estimate.reshape(table.shape), sent=sent)


def _stamps(times: NDArray[Any]) -> list[int]:
    if times.ndim != 1 or not times.size:
        raise InputError(f'times must be a list of at least one time, not of shape {times.shape}')
    if times.dtype.kind in 'Mm':
        seconds = (times - times[0]) / np.timedelta64(1, 's')
    else:
        seconds = _numbers('times', times - times[0] if times.dtype.kind == 'i' else times)
    # Differences first: a float of epoch nanoseconds has no digits to spare.
    nanoseconds = np.round((seconds - seconds[0]) * SECOND)
    if (wrong := np.flatnonzero(~(np.diff(nanoseconds, prepend=-1) > 0))).size:
        raise InputError(f'times must rise, but times[{wrong[0]}] is {times[wrong[0]]}')
    if not nanoseconds[-1] < 2**62:
        raise InputError(f'times must be in seconds, but they span {seconds[-1] - seconds[0]:g}')
    return [int(stamp) for stamp in nanoseconds]


def _numbers(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if array.dtype.kind not in 'fiub':
        raise InputError(f'{name} must be real numbers, not {array.dtype}')
    return array.astype(np.float64)
