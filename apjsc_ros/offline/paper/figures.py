"""The Theorem 1 figure and the chirp figure."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

import numpy as np

from apjsc_ros.offline.paper.table import Table
from apjsc_ros.offline.paper.trial import SLOT, Setup, Timeline
from apjsc_ros.offline.plots import saved_figure


def plot_theorem(table: Table, path: Path) -> None:
    """Save the theorem as lines and the simulation as points, and below them their ratio."""
    with saved_figure(path, (9, 6.5)) as figure:
        figure.suptitle(table.title)
        growth, ratio = figure.subplots(2, 1, sharex=True, gridspec_kw={'height_ratios': (2, 1)})
        for index, (success, group) in enumerate(groupby(table.cells, lambda c: c.labels[0])):
            cells, colour = list(group), f'C{index}'
            periods = [int(cell.labels[1]) * SLOT * 1000 for cell in cells]
            theory = np.array([cell.paper for cell in cells])
            mean, margin = np.transpose([cell.ours[0] for cell in cells])
            growth.plot(periods, theory, color=colour, label=f'Theorem 1, $p_s$ = {success}')
            growth.errorbar(periods, mean, margin, fmt='o', color=colour, markerfacecolor='none')
            ratio.errorbar(periods, mean / theory, margin / theory, fmt='.-', color=colour)
        growth.plot([], [], 'ko', markerfacecolor='none', label='simulation, 95% interval')
        growth.set(yscale='log', ylabel=r'$\tilde{\mathcal{Y}}_r = E[\mathrm{max}_k\,Y_k]$')
        growth.legend(frameon=False, loc='lower right')
        ratio.set(xlabel='sampling interval $h_r$ (ms)', ylabel='simulation / theorem')


def plot_chirp(table: Table, traces: Mapping[Setup, Timeline], path: Path) -> None:
    """Save, in a column for each predictor, the estimates, their errors and the intervals."""
    cells = {cell.labels[0]: cell for cell in table.cells}
    with saved_figure(path, (13, 11)) as figure:
        figure.suptitle(table.title)
        grid = figure.subplots(len(cells) + 2, len(table.columns), sharex=True, sharey='row')
        largest = max(
            np.nanmax(np.abs(np.subtract(t.values, t.estimates))) for t in traces.values()
        )
        for setup, run in traces.items():
            column, row = table.columns.index(setup.predictor), list(cells).index(setup.policy)
            signal, error, intervals = grid[[0, 1 + row, -1], column]
            cell, colour = cells[setup.policy], f'C{row}'
            if row == 0:
                signal.plot(run.times, run.values, color='black', linewidth=1, zorder=3)
                signal.set(title=setup.predictor, xlim=(0, run.times[-1] + SLOT))
                intervals.set(xlabel='time (s)', yscale='log')
            signal.plot(run.times, run.estimates, color=colour, linewidth=0.6)
            errors = np.abs(np.subtract(run.values, run.estimates))
            error.plot(run.times, errors, color=colour, linewidth=0.6)
            mean, margin = cell.ours[column]
            note = f'{setup.policy}: mean peak {mean:.4f} ± {margin:.4f}, paper {cell.paper:g}'
            error.set_title(note, loc='left', fontsize='medium', color=colour)
            error.set_ylim(0, min(1.0, 1.05 * largest))
            gaps = 1000 * np.diff(run.sampled)
            intervals.plot(run.sampled[1:], gaps, '.', color=colour, markersize=2.5)
        labels = ['signal and estimates', *['error'] * len(cells), 'sampling interval (ms)']
        for axes, label in zip(grid[:, 0], labels):
            axes.set_ylabel(label)
