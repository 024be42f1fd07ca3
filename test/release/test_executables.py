"""The executables that the release installs."""

import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

NODES = ['sampler', 'relay', 'estimator', 'player', 'monitor']
# Installed metadata may be older than the checkout, so setup.py is asked.
LIST_SCRIPTS = """
import setuptools
from distutils.core import run_setup
print(*run_setup('setup.py', stop_after='init').entry_points['console_scripts'], sep='\\n')
"""


def test_each_executable_leads_to_a_function():
    pytest.importorskip('setuptools')
    lines = subprocess.check_output(
        [sys.executable, '-c', LIST_SCRIPTS], cwd=Path(__file__).parents[2], text=True, timeout=60
    )
    scripts = dict(line.replace(' ', '').split('=') for line in lines.splitlines())
    for name in ['apjsc', *(f'{node}_node' for node in NODES)]:
        assert callable(EntryPoint(name, scripts[name], 'console_scripts').load())
