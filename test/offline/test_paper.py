import csv
import math
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apjsc_ros.cli.main import main
from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.offline.paper import experiments, published, theorem
from apjsc_ros.offline.paper.confidence import Interval, jackknife, student
from apjsc_ros.offline.paper.figures import plot_chirp
from apjsc_ros.offline.paper.sweep import PILOT_SEED, aim, error_at, transmissions_at
from apjsc_ros.offline.paper.table import Cell, Table
from apjsc_ros.offline.paper.trial import (
    LAYOUT,
    SLOT,
    SLOT_NS,
    Outcome,
    Setup,
    measure,
    stratified_frequencies,
    trace,
)
from apjsc_ros.offline.workers import workers
from apjsc_ros.sources.signals import chirp

PNG = b'\x89PNG'


def serially(label, function, jobs):
    return [function(*job) for job in jobs]


def keep_only(monkeypatch, table, *keys):
    monkeypatch.setattr(published, table, {key: getattr(published, table)[key] for key in keys})


def read(path):
    with path.open() as file:
        return list(csv.DictReader(file))


# Runs


@pytest.mark.parametrize(
    ('policy', 'knob'), [('apjsc', 0.1), ('episodic', 0.2), ('uniform', 0.0313), ('uniform', 0.031)]
)
def test_skipping_slots_changes_nothing(policy, knob):
    setup = Setup(policy, 0.5)
    simulation = setup.simulation(knob, 3)
    for slot in range(10_000):
        simulation.advance(Sample(slot * SLOT_NS, LAYOUT, [chirp(slot * SLOT)]))
    result = simulation.result()
    assert measure(setup, knob, 3) == (result.transmissions, result.mean_peak_error)


def test_a_trace_tells_samples_from_retries():
    run = trace(Setup('uniform', 0.5), 0.04, 1)
    assert run.sampled == pytest.approx(np.arange(500) * 0.04)
    assert 0.01 < np.nanmean(np.abs(np.subtract(run.values, run.estimates))) < 0.1


def test_frequencies_cover_the_range_in_every_run_and_at_every_step():
    runs = np.array([stratified_frequencies(seed) for seed in range(500)])
    assert (np.sort(runs // 0.4) == np.arange(10)).all()
    assert runs.mean(axis=0) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize('policy', ['apjsc', 'uniform'])
def test_aiming_comes_near_each_error(policy):
    setup = Setup(policy, 1.0, predictor='newton')
    errors = [measure(setup, knob, PILOT_SEED).error for knob in aim(setup, 'error', [0.01, 0.3])]
    assert errors == pytest.approx([0.01, 0.3], rel=0.17)


# Statistics


@given(st.floats(0.003, 0.5), st.floats(0.2, 1))
def test_a_power_law_is_read_exactly_between_and_beyond_its_points(error, power):
    sweeps = [[Outcome(100 * e**-power + d, e) for e in (0.1, 0.01, 0.2)] for d in (-5, 5)]
    assert transmissions_at(error, sweeps) == pytest.approx(100 * error**-power)
    assert error_at(100 * error**-power, sweeps) == pytest.approx(error)


def test_a_bent_curve_is_read_between_the_neighbouring_points():
    sweeps = [[Outcome(900, 0.01), Outcome(100, 0.04), Outcome(81, 0.16)]]
    assert transmissions_at(0.02, sweeps) == pytest.approx(300)
    assert transmissions_at(0.08, sweeps) == pytest.approx(90)


@pytest.mark.parametrize(
    ('freedom', 'tabulated'), [(1, 12.706), (2, 4.303), (5, 2.571), (30, 2.042), (199, 1.972)]
)
def test_student_matches_its_table(freedom, tabulated):
    assert student(freedom) == pytest.approx(tabulated, abs=0.001)


@given(st.lists(st.floats(-100, 100), min_size=6, max_size=6))
def test_the_jackknife_of_a_mean_is_students_interval(runs):
    expected = fmean(runs), 2.5706 * stdev(runs) / math.sqrt(6)
    assert jackknife(runs, fmean) == pytest.approx(expected, rel=1e-4, abs=1e-9)


def test_the_simulated_peak_growth_on_a_perfect_link():
    assert theorem.simulate(5, 1.0, seed=1) == math.factorial(4) * 5**4


# The reproduction, on a few rows of each table


def test_table_1_matches_with_taylor_and_shows_the_gain_of_c(monkeypatch):
    keep_only(monkeypatch, 'TABLE_1', ('apjsc', 0.5, True), ('apjsc', 0.5, False))
    monkeypatch.setattr(experiments, 'PREDICTORS', ('taylor',))
    table = experiments.table_1(serially, 2)
    assert [cell.deviation for cell in table.cells] == pytest.approx([0] * 6, abs=0.07)
    aware, agnostic = (cell.ours[0].value for cell in table.cells if cell.labels[-1] == '0.01')
    assert aware < 0.01 < 0.013 < agnostic


def test_table_2_matches_with_taylor_and_newton_needs_fewer(monkeypatch):
    monkeypatch.setattr(published, 'TABLE_2', {'apjsc': published.TABLE_2['apjsc'][:2]})
    table = experiments.table_2(serially, 2)
    assert [cell.deviation for cell in table.cells] == pytest.approx([0] * 4, abs=0.12)
    counts = {cell.labels: [each.value for each in cell.ours] for cell in table.cells}
    taylor, newton = counts['apjsc', '1', '0.01']
    assert newton == pytest.approx(taylor, rel=0.01)
    taylor, newton = counts['apjsc', '2', '0.01']
    assert newton < 0.75 * taylor


def test_table_3_matches_with_taylor(monkeypatch):
    key = 1.0, 'episodic', 15
    monkeypatch.setattr(published, 'TABLE_3', {key: published.TABLE_3[key][2:]})
    monkeypatch.setattr(published, 'TABLE_3_ERRORS', (0.1, 0.2))
    monkeypatch.setattr(experiments, 'PREDICTORS', ('taylor',))
    table = experiments.table_3(serially, 2)
    assert [cell.labels for cell in table.cells] == [
        ('episodic(15)', '1', '0.1'),
        ('episodic(15)', '1', '0.2'),
    ]
    assert [cell.deviation for cell in table.cells] == pytest.approx([0, 0], abs=0.1)


def test_the_chirp_figure_spends_the_same_budget_on_each_policy(monkeypatch, tmp_path):
    keep_only(monkeypatch, 'CHIRP', 'uniform', 'apjsc')
    table, traces = experiments.chirp(serially, 2)
    uniform, apjsc = table.cells
    assert all(a.value < 0.85 * u.value for a, u in zip(apjsc.ours, uniform.ours))
    assert [len(run.sampled) for run in traces.values()] == pytest.approx([562] * 4, rel=0.08)
    plot_chirp(table, traces, tmp_path / 'chirp.png')
    assert (tmp_path / 'chirp.png').read_bytes().startswith(PNG)


def test_a_table_lists_its_misses_on_either_side(tmp_path):
    cells = [
        Cell((name,), 100, (Interval(ours, 2), Interval(50, 1)))
        for name, ours in [('a', 109), ('b', 112), ('c', 85)]
    ]
    table = Table('title', ('policy',), ('taylor', 'newton'), cells, '.0f', 0.1)
    assert table.verdict() == [
        'taylor is within 10% of the paper in 1 of 3 cells.',
        '  miss: policy b: +12.0%',
        '  miss: policy c: -15.0%',
    ]
    assert replace(table, band=0.2).misses == []
    assert table.rows()[0] == ['a', '100', '109 ± 2', '+9.0%', '50 ± 1']
    table.save(tmp_path / 'table.csv')
    assert (tmp_path / 'table.csv').read_text().splitlines()[:2] == [
        'policy,paper,taylor,taylor_margin,newton,newton_margin,deviation',
        'a,100,109,2,50,1,0.09',
    ]


# The command


def test_one_part_can_be_run_alone(tmp_path, capsys):
    folder = tmp_path / 'new' / 'folder'
    assert main(['paper', 'theorem', '--runs', '2', '--output', str(folder)]) == 0
    assert sorted(path.name for path in folder.iterdir()) == ['theorem.csv', 'theorem.png']
    assert (folder / 'theorem.png').read_bytes().startswith(PNG)
    rare_drops = [row for row in read(folder / 'theorem.csv') if int(row['Z']) >= 8]
    assert len(rare_drops) == 12
    assert all(abs(float(row['deviation'])) < 0.03 for row in rare_drops)
    output = capsys.readouterr()
    assert 'Theorem 1' in output.out
    assert 'Table' not in output.out
    assert not output.err


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        (['table4'], "must be one of theorem, chirp, table1, table2, table3, not 'table4'"),
        (['--runs', '1'], "runs must be a whole number from 2 to 1000, not '1'"),
        (['--runs', 'many'], "not 'many'"),
        (['--output', 'file'], 'cannot make the folder file'),
        (['--output', 'taken'], 'table3.csv: it is not a regular file'),
    ],
)
def test_bad_input_is_one_line_before_any_work(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path('file').touch()
    Path('taken/table3.csv').mkdir(parents=True)
    assert main(['paper', *words]) == 2
    output = capsys.readouterr()
    assert cause in output.err
    assert output.err.count('\n') == 1
    assert not output.out


def test_workers_answer_in_order_and_report_progress():
    seen = []
    with workers(lambda *step: seen.append(step)) as run:
        assert run('powers', pow, [(2, n) for n in range(4)]) == [1, 2, 4, 8]
    assert seen == [('powers', done, 4) for done in range(4)]


def test_a_worker_that_dies_is_an_error_and_no_hang():
    with pytest.raises(ChildProcessError, match='worker'), workers(lambda *_: None) as run:
        run('dying', os._exit, [(1,)])


@contextmanager
def running_on_a_terminal(folder):
    """Yield ``apjsc paper`` once its workers exist, and a function that reads the terminal."""
    screen, terminal = os.openpty()
    command = [sys.executable, '-m', 'apjsc_ros', 'paper', 'theorem', '--runs', '200']
    process = subprocess.Popen(
        [*command, '--output', str(folder)],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {'TERM': 'xterm'},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # even as a background job
    )
    os.close(terminal)

    def read_until(text):
        """Without ``text``, read until every process that has the terminal open has ended."""
        shown, deadline = b'', time.monotonic() + 60
        while not text or text not in shown:
            assert select.select([screen], [], [], max(0, deadline - time.monotonic()))[0], shown
            assert time.monotonic() < deadline, shown
            chunk = b''
            with suppress(OSError):
                chunk = os.read(screen, 4096)
            if not chunk:
                assert not text, shown
                break
            shown += chunk
        return shown

    try:
        read_until(b'theorem: running')
        yield process, read_until
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait(60)
        os.close(screen)


def test_ctrl_c_leaves_no_worker_no_traceback_and_no_file(tmp_path):
    with running_on_a_terminal(tmp_path) as (process, read_until):
        os.killpg(process.pid, signal.SIGINT)
        shown = read_until(None)
        assert process.wait(60) == 0
    assert b'Traceback' not in shown
    assert b'Warning' not in shown
    assert not list(tmp_path.iterdir())


def test_workers_do_not_outlive_a_killed_command(tmp_path):
    with running_on_a_terminal(tmp_path) as (process, read_until):
        process.kill()
        read_until(None)  # fails while any worker still has the terminal
        assert process.wait(60) == -signal.SIGKILL
