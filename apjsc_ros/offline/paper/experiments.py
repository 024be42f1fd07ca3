"""Tables 1 to 3 and the runs of the chirp figure, each with both predictors."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

from apjsc_ros.offline.paper import published
from apjsc_ros.offline.paper.confidence import jackknife
from apjsc_ros.offline.paper.sweep import PILOT_SEED, aim, error_at, sweep, transmissions_at
from apjsc_ros.offline.paper.table import Cell, Table
from apjsc_ros.offline.paper.trial import Outcome, Setup, Timeline, trace
from apjsc_ros.offline.workers import Runner

PREDICTORS = ('taylor', 'newton')  # first the one that the paper's figures match

Sweeps = dict[Setup, list[list[Outcome]]]  # by run, then by knob


class Row(NamedTuple):
    """A setup, and the paper's value for it at each of a table's tolerances or errors."""

    labels: tuple[str, ...]
    setup: Setup
    paper: Sequence[float]

    @property
    def setups(self) -> list[Setup]:
        return [replace(self.setup, predictor=predictor) for predictor in PREDICTORS]


def table_1(run: Runner, runs: int) -> Table:
    rows = [
        Row((policy, f'{p:g}', 'yes' if aware else 'no'), Setup(policy, p, channel_aware=aware), v)
        for (policy, p, aware), v in published.TABLE_1.items()
    ]
    tolerances = published.TABLE_1_TOLERANCES
    sweeps = _repeat(run, {setup: tolerances for row in rows for setup in row.setups}, runs)
    cells = [
        Cell(
            (*row.labels, f'{tolerance:g}'),
            row.paper[index],
            tuple(jackknife([s[index].error for s in sweeps[each]], fmean) for each in row.setups),
        )
        for row in rows
        for index, tolerance in enumerate(tolerances)
    ]
    title = 'Table 1: mean peak error on the chirp, with and without the factor C (N = 3)'
    return Table(title, ('policy', 'p_s', 'aware', 'tolerance'), PREDICTORS, cells, '.4f', 0.07)


def table_2(run: Runner, runs: int) -> Table:
    rows = [
        Row((policy, str(order)), Setup(policy, 0.75, order=order), counts)
        for policy, by_order in published.TABLE_2.items()
        for order, counts in enumerate(by_order, start=1)
    ]
    cells = count_cells(run, rows, published.TABLE_2_ERRORS, runs)
    title = 'Table 2: transmissions on the chirp at an achieved error, by order (p_s = 0.75)'
    return Table(title, ('policy', 'N', 'error'), PREDICTORS, cells, '.0f', 0.12)


def table_3(run: Runner, runs: int) -> Table:
    rows = []
    for (success, policy, length), counts in published.TABLE_3.items():
        setup = Setup(policy, success, 'stepped')
        if length:
            policy, setup = f'{policy}({length})', replace(setup, episode_length=length)
        rows.append(Row((policy, f'{success:g}'), setup, counts))
    cells = count_cells(run, rows, published.TABLE_3_ERRORS, runs)
    title = 'Table 3: transmissions on stepped frequencies at an achieved error (N = 3)'
    return Table(title, ('policy', 'p_s', 'error'), PREDICTORS, cells, '.0f', 0.10)


def chirp(run: Runner, runs: int) -> tuple[Table, dict[Setup, Timeline]]:
    """Give every policy the same number of attempts. Return the errors, and one such run each."""
    budget = published.CHIRP_TRANSMISSIONS
    rows = [Row((name,), Setup(name, 0.75), [error]) for name, error in published.CHIRP.items()]
    knobs = _aim(run, rows, 'transmissions', [1.1 * budget, budget, 0.9 * budget])
    cells = _cells(rows, _repeat(run, knobs, runs), error_at, [budget])
    traces = run('tracing', trace, [(setup, each[1], PILOT_SEED) for setup, each in knobs.items()])
    title = f'Chirp figure: mean peak error with {budget} attempts (N = 3, p_s = 0.75)'
    table = Table(title, ('policy', 'attempts'), PREDICTORS, cells, '.4f', 0.10)
    return table, dict(zip(knobs, traces))


def count_cells(run: Runner, rows: Sequence[Row], errors: Sequence[float], runs: int) -> list[Cell]:
    """Return the transmissions that each row needs to achieve each of ``errors``."""
    sweeps = _repeat(run, _aim(run, rows, 'error', errors), runs)
    return _cells(rows, sweeps, transmissions_at, errors)


def _cells(
    rows: Sequence[Row],
    sweeps: Sweeps,
    read: Callable[[float, Sequence[Sequence[Outcome]]], float],
    targets: Sequence[float],
) -> list[Cell]:
    return [
        Cell(
            (*row.labels, f'{target:g}'),
            paper,
            tuple(jackknife(sweeps[each], partial(read, target)) for each in row.setups),
        )
        for row in rows
        for target, paper in zip(targets, row.paper)
    ]


def _aim(
    run: Runner, rows: Sequence[Row], quantity: str, targets: Sequence[float]
) -> dict[Setup, Sequence[float]]:
    setups = [setup for row in rows for setup in row.setups]
    return dict(zip(setups, run('aiming', aim, [(setup, quantity, targets) for setup in setups])))


def _repeat(run: Runner, knobs: dict[Setup, Sequence[float]], runs: int) -> Sweeps:
    # Run by run, so that the jobs' pace is even and the time remaining can be told.
    jobs = [(setup, each, seed) for seed in range(1, runs + 1) for setup, each in knobs.items()]
    answers = run('running', sweep, jobs)
    return {setup: answers[index :: len(knobs)] for index, setup in enumerate(knobs)}
