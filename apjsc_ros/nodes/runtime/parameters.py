"""ROS parameters made from the same declarations as the command-line flags."""

import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.options import Options, unpack
from apjsc_ros.nodes.doubts import find_doubts
from apjsc_ros.nodes.parameter_file import NOTES, ParameterFile
from apjsc_ros.nodes.runtime.internals import given_parameters

Group = TypeVar('Group', bound=Options)
Values = Mapping[str, Any]


class Parameters:
    """Declares groups of settings on a node, and passes on changes to the live ones.

    Parameters are dynamically typed, because YAML makes an integer of ``2`` and a string of
    ``1e-3``. The empty string stands for a value that is not set.
    """

    def __init__(self, node: Node, lock: AbstractContextManager[Any]) -> None:
        self.values: dict[str, Any] = {}
        self._node, self._lock = node, lock

    def declare(
        self,
        group: type[Options],
        prefix: str = '',
        only: Collection[str] = (),
        instead: Mapping[str, Any] = {},
    ) -> None:
        """Declare a group. With ``prefix``, its settings default to the top-level ones.

        The values in ``instead`` replace whatever the node was given.
        """
        implied = group.implied(self._given(group))
        for entry in group.options():
            if only and entry.name not in only:
                continue
            name = prefix + entry.parameter
            descriptor = ParameterDescriptor(
                description=entry.help,
                additional_constraints=entry.kind.allowed,
                read_only=not entry.live,
                dynamic_typing=True,
            )
            default = '' if prefix or entry.default in (None, ()) else entry.default
            default = instead.get(name, implied.get(entry.name, default))
            self.values[name] = self._node.declare_parameter(
                name, default, descriptor, ignore_override=name in instead
            ).value

    def build(self, group: type[Group], prefix: str = '', values: Values | None = None) -> Group:
        """Validate the declared values, or ``values``, as a group."""
        values = self.values if values is None else values
        chosen = {}
        for entry in group.options():
            own = values.get(prefix + entry.parameter)
            value = values.get(entry.parameter) if own in (None, '') else own
            if value is not None:
                chosen[entry.name] = unpack(value) if entry.kind.many else value
        try:
            return group(**chosen)
        except InputError as error:
            raise InputError(f'{prefix}{error}') from None

    def read(self, group: type[Group], instead: Mapping[str, Any] = {}) -> Group:
        self.declare(group, instead=instead)
        return self.build(group)

    def on_change(self, apply: Callable[[Values], None]) -> None:
        """Call ``apply`` with all values when one is set. It refuses them with InputError."""

        def changed(parameters: list[Parameter]) -> SetParametersResult:
            news = {each.name: each.value for each in parameters if each.name in self.values}
            if news:
                try:
                    with self._lock:
                        apply(self.values | news)
                except InputError as error:
                    return SetParametersResult(successful=False, reason=str(error))
                self.values |= news
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(changed)

    def _given(self, group: type[Options]) -> dict[str, Any]:
        given = given_parameters(self._node)
        return {e.name: given[e.parameter] for e in group.options() if e.parameter in given}

    def doubts(self, *, sampler: bool, estimator: bool) -> list[str]:
        """Return a line for each parameter that was given, and is not used as it was meant."""
        given = given_parameters(self._node)
        # rcl has accepted the files, so they must not stop the node.
        with suppress(InputError, OSError):
            file = ParameterFile.from_arguments(sys.argv)
            given[NOTES] = file.values_for(self._node.get_fully_qualified_name()).get(NOTES, ())
        return find_doubts(given, sampler=sampler, estimator=estimator)
