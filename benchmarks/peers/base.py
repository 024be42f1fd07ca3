"""A peer's base: what it would show at each input, given when the messages came."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.peers.messages import Messages
from benchmarks.trials import bound_of

Arrival = tuple[float, int, int]  # its time in seconds, and the numbers of the signal and the input


class Score(NamedTuple):
    """Byte rates include headers."""

    bound: float  # in tolerances: the error that nine inputs in ten are within
    share: float  # of the inputs that are within the tolerance
    best_share: float  # the same, under the settings that are best for that instead
    sent: float = 0
    answered: float = 0
    settings: str = ''


def score(
    robot: Sequence[Messages],
    arrivals: Sequence[Arrival],
    window: tuple[float, float],
    extrapolate: bool = False,
) -> Score:
    """Hold each signal, or ``extrapolate`` it in the way that turns out best for it."""
    table = np.array(sorted(arrivals)).reshape(-1, 3)
    chosen, ways, most = [], [], 0
    for number, messages in enumerate(robot):
        times, _, indexes = table[table[:, 1] == number].T
        errors = dict(_errors(messages, times, indexes.astype(int), window, extrapolate))
        ways.append(min(errors, key=lambda way, errors=errors: _bound(errors[way])))
        chosen.append(errors[ways[-1]])
        most += max(int(np.sum(each <= 1)) for each in errors.values())
    pooled = np.concatenate(chosen)
    how = ' / '.join(ways) if extrapolate else ''
    return Score(_bound(pooled), float(np.mean(pooled <= 1)), most / len(pooled), settings=how)


def best_of(scores: Sequence[Score]) -> Score:
    best = min(scores, key=lambda each: (each.bound, -each.share))
    return best._replace(best_share=max(each.best_share for each in scores))


def _errors(
    messages: Messages,
    arrived: NDArray,
    indexes: NDArray,
    window: tuple[float, float],
    extrapolate: bool,
) -> Iterator[tuple[str, NDArray]]:
    """Yield each way's errors, in tolerances. The base knows the robot's clock."""
    measured = (window[0] <= messages.times) & (messages.times <= window[1])
    times, truth = messages.times[measured], messages.truth[measured]
    if not len(indexes):
        yield 'hold', np.full(len(times), np.inf)
        return
    newest = np.diff(np.maximum.accumulate(indexes), prepend=-1) > 0
    arrived, indexes = arrived[newest], indexes[newest]
    last = np.searchsorted(arrived, times, 'right') - 1
    ages = (times - messages.stamps[indexes[last]])[:, None]
    held = messages.values[indexes[last]] - truth
    for way, (slopes, curves) in _ways(messages, indexes, extrapolate).items():
        errors = np.abs(held + ages * (slopes[last] + ages * curves[last])).max(axis=1)
        yield way, np.where(last < 0, np.inf, errors / messages.tolerance)


def _ways(messages: Messages, indexes: NDArray, extrapolate: bool) -> dict[str, tuple]:
    """Return the linear and the quadratic coefficient that each way takes from each message."""
    stamps, values = messages.stamps[indexes, None], messages.values[indexes]
    none = np.zeros_like(values)
    ways = {'hold': (none, none)}
    if extrapolate:
        gaps = np.maximum(1e-6, _steps(stamps))
        slopes = _steps(values) / gaps
        curves = _steps(slopes) / (gaps + np.roll(gaps, 1, axis=0))
        ways |= {'line': (slopes, none), 'parabola': (slopes + curves * gaps, curves)}
        if messages.velocities is not None:
            given = messages.velocities[indexes]
            ways |= {'velocity': (given, none), 'acceleration': (given, _steps(given) / gaps / 2)}
    return ways


def _steps(rows: NDArray) -> NDArray:
    return np.diff(rows, axis=0, prepend=rows[:1])


def _bound(errors: NDArray) -> float:
    return float(bound_of(np.sort(errors).tolist(), 0.9))
