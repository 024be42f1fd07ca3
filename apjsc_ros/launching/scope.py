"""Keeping a launch file's arguments to itself, though launch has one table for all files."""

import inspect
from collections.abc import Collection
from typing import Any

import launch.logging
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

INHERITED = ('use_sim_time',)  # it means the same to a whole stack


class Scope(LaunchDescription):
    """Takes only the arguments that its include passes, and leaves the table as it found it.

    launch does not tell a file who includes it. But the include asks for the file's arguments just
    before it sets them, from Humble to Rolling, and can be found as the caller. Failing that,
    every argument in the table counts as passed.
    """

    def __init__(self, names: Collection[str]) -> None:
        super().__init__()
        self._names = names
        self._include: tuple[dict[str, Any], set[str]] | None = None
        self._before: dict[str, Any] = {}
        self._passed: set[str] = set()
        self.unknown: list[str] = []  # what the include passes, and is no argument of this file

    def get_launch_arguments_with_include_launch_description_actions(
        self, *args: Any, **kwargs: Any
    ) -> Any:
        frame = inspect.currentframe()
        caller = frame.f_back.f_locals if frame and frame.f_back else {}
        include, context = caller.get('self'), caller.get('context')
        if isinstance(include, IncludeLaunchDescription) and context is not None:
            names = (normalize_to_list_of_substitutions(key) for key, _ in include.launch_arguments)
            passed = {perform_substitutions(context, name) for name in names}
            self._include = dict(context.launch_configurations), passed
        return super().get_launch_arguments_with_include_launch_description_actions(*args, **kwargs)

    def visit(self, context: Any) -> Any:
        table = context.launch_configurations
        self._before, self._passed = self._include or (dict(table), set(table))
        self.unknown = sorted(self._passed - {*self._names, *INHERITED}) if self._include else []
        self._include = None
        return super().visit(context)

    def take(self, context: Any) -> dict[str, str]:
        """Return the arguments that were given, and undo all that the include did to the table."""
        table, before = context.launch_configurations, self._before
        given = {key: table[key] for key in self._names if key in self._passed}
        foreign = [key for key in self._names if before.get(key) and key not in given]
        given |= {key: 'true' for key in foreign if key in INHERITED and _is_true(before[key])}
        if ignored := ', '.join(key for key in foreign if key not in INHERITED):
            launch.logging.get_logger('apjsc_ros').info(
                f"not using the including file's {ignored}; pass an argument to use it"
            )
        for key in self._names:
            table.pop(key, None)
        table.update({key: before[key] for key in self._names if key in before})
        return given


def _is_true(value: object) -> bool:
    return str(value).lower() == 'true'
