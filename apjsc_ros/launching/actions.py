"""From declared arguments to a launch description, and from their values to nodes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from apjsc_ros.launching.arguments import OPTIONS, Declared


class Arguments(dict[str, str]):
    """The launch arguments' values, and the nodes that they configure."""

    def whole(self, name: str) -> int:
        if not self[name].isdecimal() or not int(self[name]):
            raise ValueError(f'{name} must be a whole number of at least 1, not {self[name]!r}')
        return int(self[name])

    def node(self, name: str, required: bool = True, /, **overrides: object) -> Node:
        """Return the node ``name``. When a ``required`` one ends, the whole launch does."""
        # The argument rate is the estimator's, though the player has a parameter of that name.
        values = {**self, 'rate': ''} if name == 'player' else dict(self)
        values |= {key: str(value) for key, value in overrides.items()}
        parameters: dict[str, Any] = {
            key: ParameterValue(values[key], value_type=str)
            for key in OPTIONS[name]
            if values.get(key)
        }
        if values.get('use_sim_time', '').lower() == 'true':
            parameters['use_sim_time'] = True
        files = [Path(self['params_file']).expanduser()] if self.get('params_file') else []
        if files and not files[0].is_file():  # launch would only warn, and go on without it
            raise FileNotFoundError(f'params_file {files[0]} does not exist')
        return Node(
            package='apjsc_ros',
            executable=f'{name}_node',
            name=values.get('name', f'apjsc_{name}'),
            namespace=values.get('namespace') or None,
            parameters=[*files, parameters],
            output='screen',
            on_exit=Shutdown() if required else None,
        )


def describe(build: Callable[[Arguments], list[Node]], declared: Declared) -> LaunchDescription:
    """Declare the arguments, and start the nodes that ``build`` makes of their values."""

    def start(context: Any) -> list[Node]:
        return build(Arguments({key: context.launch_configurations[key] for key in declared}))

    arguments = [
        DeclareLaunchArgument(key, default_value=default, description=text)
        for key, (default, text) in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
