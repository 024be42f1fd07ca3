"""The released launch files, their arguments and the defaults of those."""

import ast
import importlib
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / 'launch'

pytestmark = pytest.mark.parametrize(
    'file', [f'{name}.launch.py' for name in ('demo', 'robot', 'base', 'replay', 'fleet')]
)


def defaults_in_source(file):
    """Read the table in ``return describe(build, TABLE)`` from where the file imports it."""
    statements = ast.parse((FOLDER / file).read_text()).body
    functions = {each.name: each for each in statements if isinstance(each, ast.FunctionDef)}
    name = functions['generate_launch_description'].body[-1].value.args[1].id
    homes = {
        alias.name: each.module
        for each in statements
        if isinstance(each, ast.ImportFrom)
        for alias in each.names
    }
    table = getattr(importlib.import_module(homes[name]), name)
    return {argument: default for argument, (default, _) in table.items()}


def test_arguments_in_the_source(file, release, stored):
    assert stored(release, 'launch_arguments')[file].items() <= defaults_in_source(file).items()


def test_arguments_under_launch(file, release, stored):
    pytest.importorskip('launch_ros', reason='launch_ros cannot be imported')
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    description = get_launch_description_from_python_launch_file(str(FOLDER / file))
    defaults = {
        argument.name: ''.join(part.text for part in argument.default_value)
        for argument in description.get_launch_arguments()
    }
    assert stored(release, 'launch_arguments')[file].items() <= defaults.items()
    assert defaults == defaults_in_source(file)
