"""What a Python process and its children cost."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A child's peak memory starts from its parent's, so each run is started by a bare interpreter.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, timeout=900)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


class Usage(NamedTuple):
    cpu: float  # seconds
    megabytes: float  # resident, at the peak
    wall: float
    output: str


def measure(arguments: list[str], folder: Path) -> Usage:
    """Run Python, with its bytecode cached in ``folder``."""
    command = [sys.executable, '-c', MEASURE, sys.executable, *arguments]
    # numpy's idle threads would otherwise add the same noise to every figure.
    environment = os.environ | {'OPENBLAS_NUM_THREADS': '1'}
    environment |= {'PYTHONDONTWRITEBYTECODE': '', 'PYTHONPYCACHEPREFIX': str(folder / 'cache')}
    start = time.monotonic()
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment, text=True)
    output, _, last = done.stdout.rstrip().rpartition('\n')
    seconds, megabytes = map(float, last.split())
    return Usage(seconds, megabytes, time.monotonic() - start, output)
