"""Regenerate the tables and figures of the paper by Delfani and Pappas, beside its own values."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.options import Option, choice, integer
from apjsc_ros.offline.files import check_output
from apjsc_ros.offline.paper import experiments
from apjsc_ros.offline.paper.table import Table
from apjsc_ros.offline.paper.theorem import theorem
from apjsc_ros.offline.workers import Progress, Runner, workers

TABLES = {
    'table1': experiments.table_1,
    'table2': experiments.table_2,
    'table3': experiments.table_3,
}
FIGURES = ('theorem', 'chirp')
PARTS = (*FIGURES, *TABLES)  # the quickest first
PART = Option('PART', PARTS, choice(*PARTS), f'{", ".join(PARTS)}. Default: all.', live=False)
RUNS = Option(
    'runs', 5, integer(2, 1000), 'Runs behind each cell. The paper has 200. Default: 5.', live=False
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('parts', nargs='*', metavar='PART', help=PART.help)
    parser.add_argument('--runs', default=RUNS.default, metavar='N', help=RUNS.help)
    parser.add_argument(
        '--output',
        type=Path,
        default=Path('apjsc_paper'),
        metavar='FOLDER',
        help='Where PART.csv and PART.png go. Default: %(default)s.',
    )


def run(args: argparse.Namespace) -> int:
    parts = list(dict.fromkeys(map(PART.parse, args.parts or PARTS)))
    runs = RUNS.parse(args.runs)
    # A missing library and an unusable folder are reported before the work, not after it.
    from apjsc_ros.cli.terminal import print_table

    if any(part in FIGURES for part in parts):
        import matplotlib  # noqa: F401
    _prepare(args.output, parts)

    print(f'{runs} runs for each cell; ± is the 95% confidence interval.', flush=True)
    for part in parts:
        with _progress_bar(part) as progress, workers(progress) as runner:
            table = _produce(part, runner, runs, args.output)
        table.save(args.output / f'{part}.csv')
        print(f'\n{table.title}')
        print_table(table.header, table.rows())
        print(*table.verdict(), sep='\n', flush=True)
    print(f'\nWritten to {args.output}')
    return 0


def _prepare(folder: Path, parts: list[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f'cannot make the folder {folder}: {error.strerror}') from None
    for part in parts:
        check_output(folder / f'{part}.csv')
        if part in FIGURES:
            check_output(folder / f'{part}.png')


def _produce(part: str, runner: Runner, runs: int, folder: Path) -> Table:
    if part in TABLES:
        return TABLES[part](runner, runs)
    from apjsc_ros.offline.paper.figures import plot_chirp, plot_theorem

    if part == 'theorem':
        table = theorem(runner, runs)
        plot_theorem(table, folder / 'theorem.png')
    else:
        table, traces = experiments.chirp(runner, runs)
        plot_chirp(table, traces, folder / 'chirp.png')
    return table


@contextmanager
def _progress_bar(part: str) -> Iterator[Progress]:
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    if not console.is_terminal:
        yield lambda label, done, total: None
        return
    bar = rich.progress.Progress(console=console, transient=True)
    task = bar.add_task(part)

    def show(label: str, done: int, total: int) -> None:
        if not done:
            bar.reset(task, total=total, description=f'{part}: {label}')
        bar.update(task, completed=done)

    with bar:
        yield show
