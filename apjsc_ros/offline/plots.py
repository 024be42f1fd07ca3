"""The plots of the verbs. Nothing here needs a display."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from apjsc_ros.core.errors import InputError
from apjsc_ros.offline.files import check_output, write_atomically
from apjsc_ros.offline.trace import Point, Trace

FORMATS = ('.png', '.svg', '.pdf')
MAX_SHOWN = 4  # channels
MAX_STACKED = 10  # topics


def check_plot(path: Path, keep: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a plot that could not be saved."""
    check_output(path, keep)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f'cannot plot to {path}: the name must end in {", ".join(FORMATS)}')


def plot_trace(trace: Trace, path: Path, title: str) -> None:
    """Save the signal with its estimate, the error against the tolerance, and the intervals."""
    points = trace.points.items
    with saved_figure(path, (10, 7.5)) as figure:
        grid = figure.add_gridspec(3, 1, height_ratios=(2, 1, 1))
        signal = figure.add_subplot(grid[0])
        error, interval = (figure.add_subplot(grid[row], sharex=signal) for row in (1, 2))
        signal.set_title(_literal(title), loc='left')
        _draw_signal(signal, points)
        _draw_error(error, points, trace.points.stride)
        _draw_intervals(interval, trace.intervals.items, trace.intervals.stride)
        for axes in (signal, error):
            axes.tick_params(labelbottom=False)
        interval.set_xlabel('time (s)')
        signal.margins(x=0)


def plot_tradeoff(
    curves: Mapping[str, Sequence[tuple[float, int]]],
    path: Path,
    title: str,
    measure: str,
    samples: int,
) -> None:
    """Save packets against achieved error. ``curves`` holds (tolerances, packets) by policy."""
    with saved_figure(path, (10, 6)) as figure:
        axes = figure.add_subplot()
        for index, (label, curve) in enumerate(curves.items()):
            usable = [point for point in curve if 0 < point[0] < math.inf]
            errors, packets = [x for x, _ in usable], [y for _, y in usable]
            axes.plot(errors, packets, marker='os^Dv<>P'[index % 8], markersize=4, label=label)
        axes.axvline(1, color='black', linestyle='--', linewidth=1, label='target')
        axes.axhline(samples, color='grey', linestyle=':', label='sending everything')
        axes.set(xscale='log', yscale='log', ylabel='packets')
        # Sending everything has next to no error, and would squeeze the rest into a corner.
        least = [min((x for x, _ in curve if x < math.inf), default=1) for curve in curves.values()]
        axes.set_xlim(0.4, max(5, 1.5 * min(max(least), 1e6)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(ticker.StrMethodFormatter('{x:,.10g}'))
            axis.set_minor_formatter(ticker.NullFormatter())
        axes.set_xlabel(f'achieved {measure} (tolerances)')
        axes.set_title(_literal(title), loc='left')
        _legend(axes)


def plot_traffic(
    bins: Sequence[Mapping[str, int]], seconds: float, cap: float, path: Path, title: str
) -> None:
    """Save each topic's bytes a second over time, stacked. A bin has its bytes in ``seconds``."""
    totals = sum(map(Counter, bins), Counter[str]())
    names = [name for name, _ in totals.most_common()]
    rates = np.array([[each.get(name, 0) for each in [*bins, {}]] for name in names]) / seconds
    if len(names) > MAX_STACKED:
        rest = slice(MAX_STACKED - 1, None)
        rates = np.vstack([rates[: rest.start], rates[rest].sum(axis=0)])
        names[rest] = [f'{len(names[rest])} others']
    with saved_figure(path, (10, 4.5)) as figure:
        axes, labels = figure.add_subplot(), [_literal(name, 40) for name in names]
        axes.stackplot(seconds * np.arange(len(bins) + 1), rates, labels=labels, step='post')
        if cap:
            axes.axhline(cap, color='black', linestyle='--', linewidth=1, label='budget')
        axes.set(xlabel='time (s)', ylabel='bytes a second over UDP, both ways')
        axes.set_title(_literal(title), loc='left')
        axes.margins(x=0)
        _legend(axes)


def plot_drive(
    driven: Sequence[Sequence[float]],
    seen: Sequence[Sequence[float]],
    goals: Sequence[Sequence[float]],
    path: Path,
    title: str,
) -> None:
    """Save a robot's path from above, with the base's estimate of it. Each place is x and y."""
    with saved_figure(path, (7, 5.5)) as figure:
        axes = figure.add_subplot()
        axes.plot(*zip(*driven), color='lightgrey', linewidth=5, label='robot')
        axes.plot(*zip(*seen), linewidth=1, label='estimate at the base')
        axes.plot(*zip(*goals), '*', markersize=14, label='goals from the base')
        axes.set(xlabel='x (m)', ylabel='y (m)', aspect='equal')
        axes.set_title(_literal(title), loc='left')
        _legend(axes)


@contextmanager
def saved_figure(path: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """Yield a figure to draw on, then style it and save it whole."""
    check_plot(path)
    figure = Figure(figsize=size, dpi=120, constrained_layout=True)
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says enough.
        warnings.filterwarnings('ignore', 'Glyph .* missing|Matplotlib currently does not support')
        yield figure
        for axes in figure.axes:
            axes.grid(alpha=0.25)
            axes.spines[['top', 'right']].set_visible(False)
        with write_atomically(path) as draft:
            figure.savefig(draft)


def _draw_signal(axes: Axes, points: Sequence[Point]) -> None:
    """Draw the channels that move most."""
    layouts = dict.fromkeys(point.channels for point in points)
    names = list(dict.fromkeys(name for layout in layouts for name in layout))
    places = {layout: [names.index(name) for name in layout] for layout in layouts}
    values, estimates = np.full((2, len(points), len(names)), np.nan)
    for row, point in enumerate(points):
        values[row, places[point.channels]] = point.values
        if point.estimate:
            estimates[row, places[point.channels]] = point.estimate
    for series in (values, estimates):
        series[~(np.abs(series) < 1e300)] = np.nan
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    shown = np.sort(np.argsort(low - high, kind='stable')[:MAX_SHOWN])
    low, high = low[shown], high[shown]
    # On one axis, a latitude and a longitude would be two flat lines.
    apart = len(shown) > 1 and high.max() - low.min() > 20 * (high - low).max() > 0
    times = np.array([point.time for point in points])
    for index, offset in zip(shown, low if apart else np.zeros(len(shown))):
        label = _literal(names[index], 40)
        own = np.array([index in places[point.channels] for point in points])  # not another item's
        axes.plot(times[own], values[own, index] - offset, linewidth=3, alpha=0.5, label=label)
        axes.plot(times[own], estimates[own, index] - offset, color='black', linewidth=0.6)
    axes.plot([], [], color='black', linewidth=0.6, label='estimate')
    some = f' ({MAX_SHOWN} of {len(names)} channels)' if len(names) > MAX_SHOWN else ''
    axes.set_ylabel(('signal above its minimum' if apart else 'signal') + some)
    _legend(axes)


def _draw_error(axes: Axes, points: Sequence[Point], stride: int) -> None:
    errors = [each.error if each.estimate and each.error < 1e300 else math.nan for each in points]
    label = 'worst channel' + (f',\nworst of {stride} instants' if stride > 1 else '')
    axes.plot([point.time for point in points], errors, color='C3', linewidth=0.6, label=label)
    axes.axhline(1, color='black', linestyle='--', linewidth=1, label='tolerance')
    if any(error > 20 for error in errors):
        axes.set_yscale('symlog', linthresh=1)
    axes.set_ylim(bottom=0)
    axes.set_ylabel('error (tolerances)')
    _legend(axes)


def _draw_intervals(axes: Axes, intervals: Sequence[tuple[float, float]], stride: int) -> None:
    label = 'packet' if stride == 1 else f'one packet in {stride}'
    times, lengths = [time for time, _ in intervals], [length for _, length in intervals]
    axes.plot(times, lengths, '.', color='C0', markersize=3, label=label)
    if lengths and max(lengths) > 30 * min(lengths):
        axes.set_yscale('log')
    else:
        axes.set_ylim(0, 1.1 * max(lengths, default=1))
    axes.set_ylabel('sampling interval (s)')
    _legend(axes)


def _legend(axes: Axes) -> None:
    axes.legend(loc='upper left', bbox_to_anchor=(1, 1), frameon=False, fontsize='small')


def _literal(text: str, limit: int = 110) -> str:
    """Keep text as it is: matplotlib reads ``$`` as maths, and hides labels that start with _."""
    text = ''.join(letter if letter.isprintable() else ' ' for letter in text)
    text = text if len(text) <= limit else f'{text[: limit // 3]}…{text[-2 * limit // 3 :]}'
    return ('\u200b' if text.startswith('_') else '') + text.replace('$', r'\$')
