"""The CPU of the three-stream robot on lte, beside that of the last release."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from apjsc_ros.core.settings import PRESETS
from benchmarks.narrow import ROBOT
from benchmarks.narrow_trial import inputs_of, load_signals
from benchmarks.table import print_table

ROOT, RELEASE = Path(__file__).parents[1], '4ee0f01'
SECONDS, SEEDS = 60, range(3)
TURN = 250  # inputs; a busy machine's speed changes within seconds
COLUMNS = {'cpu_us': '.0f', 'share': '.1%', 'packets': ',.0f', 'bytes': ',.0f'}


def run(recordings: Path) -> None:
    if missing := {each.file for each in ROBOT if not (recordings / each.file).exists()}:
        print(f'Skipped: there is no {", ".join(sorted(missing))}.\n')
        return
    command = ['git', '-C', str(ROOT), 'archive', RELEASE, 'apjsc_ros']
    if (archive := subprocess.run(command, capture_output=True, check=False)).returncode:
        print(f'Skipped: needs a git clone that has {RELEASE}.\n')
        return
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter='data')
        job = write_job(recordings, Path(folder, 'job.json'))
        old, new = zip(*(_race([Path(folder), ROOT], job, seed) for seed in SEEDS))
    print(
        f'{SECONDS} s of the robot of `narrow` on lte, through `Sender` and `Receiver`, with an '
        f'estimate at each input. The versions take turns. Means of {len(SEEDS)} seeds.\n'
    )
    rows = (
        [name, *(f'{fmean(each[key] for each in runs):{form}}' for key, form in COLUMNS.items())]
        for name, runs in ((RELEASE, old), ('This one', new))
    )
    print_table(['Version', 'µs a sample', 'Share kept', 'Packets', 'B/s, both ways'], rows)
    ratios = [ours['cpu_us'] / theirs['cpu_us'] for theirs, ours in zip(old, new)]
    print(f'Ratio of the CPU: **{fmean(ratios):.2f}** ({min(ratios):.2f} to {max(ratios):.2f}).\n')


def write_job(recordings: Path, path: Path) -> Path:
    signals = load_signals(recordings, ROBOT)
    job = {
        'link': PRESETS['lte'],
        'turn': TURN,
        'streams': [(each.name, each.layout.channels, each.tolerance) for each in signals],
        'inputs': [each for each in inputs_of(signals) if each[0] < SECONDS * 10**9],
    }
    path.write_text(json.dumps(job))
    return path


def _race(trees: list[Path], job: Path, seed: int) -> list[dict[str, float]]:
    """Run the driver on each tree's package in turns, so that all meet the same load."""
    driver = Path(__file__).with_name('release_driver.py')
    children = [
        subprocess.Popen(
            [sys.executable, '-m', driver.stem, str(job), str(seed)],
            cwd=tree,
            env=os.environ | {'PYTHONPATH': str(driver.parent), 'OPENBLAS_NUM_THREADS': '1'},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for tree in trees
    ]
    try:
        lines = [_answer(child, '') for child in children]
        while all(line == 'waiting\n' for line in lines):
            lines = [_answer(child, '\n') for child in children]
        return list(map(json.loads, lines))
    finally:
        for child in children:
            child.kill()
            child.communicate()


def _answer(child: 'subprocess.Popen[str]', line: str) -> str:
    assert child.stdin and child.stdout
    print(line, end='', file=child.stdin, flush=True)
    return child.stdout.readline()
