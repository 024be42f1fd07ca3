"""From declared arguments to a launch description, and from their values to nodes."""

import atexit
import itertools
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import launch.logging
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from apjsc_ros.core.errors import suggest
from apjsc_ros.launching.arguments import OPTIONS, Declared
from apjsc_ros.launching.scope import Scope
from apjsc_ros.nodes.parameter_file import ParameterFile
from apjsc_ros.nodes.settings import PARAMETER_NAMES

TAKEN = 'apjsc_ros_node_names'  # among the launch's globals


class Arguments(dict[str, str]):
    """The launch arguments' values, and the nodes that they configure.

    Attributes:
        given: The names of those that are not defaults.
        namespace: The full namespace of the nodes, with no slash at its end.
    """

    def __init__(self, declared: Declared, given: Mapping[str, str], context: Any) -> None:
        super().__init__({key: default for key, (default, _) in declared.items()} | dict(given))
        self.given = set(given)
        pushed = context.launch_configurations.get('ros_namespace') or ''
        self.namespace = _beneath(pushed.rstrip('/'), self.get('namespace', ''))
        self.file = ParameterFile(_find(self['params_file']) if self.get('params_file') else None)
        self._taken: set[str] = context.get_locals_as_dict().get(TAKEN, set())
        context.extend_globals({TAKEN: self._taken})

    def whole(self, name: str) -> int:
        if not self[name].isdecimal() or not int(self[name]):
            raise ValueError(f'{name} must be a whole number of at least 1, not {self[name]!r}')
        return int(self[name])

    def node(self, name: str, required: bool = True, /, **overrides: object) -> Node:
        """Return the node ``name``. When a ``required`` one ends, the whole launch does."""
        # The argument rate is the estimator's, though the player has a parameter of that name.
        values = {**self, 'rate': ''} if name == 'player' else dict(self)
        values |= {key: str(value) for key, value in overrides.items()}
        parameters: dict[str, str | bool] = {k: values[k] for k in OPTIONS[name] if values.get(k)}
        if values.get('use_sim_time') and 'use_sim_time' in {*self.given, *overrides}:
            parameters['use_sim_time'] = values['use_sim_time'].lower() == 'true'
        namespace = self.namespace + (f'/{values["namespace"]}' if 'namespace' in overrides else '')
        wanted = f'{namespace}/{values.get("node_name") or f"apjsc_{name}"}'
        numbered = (f'{wanted}_{count}' for count in itertools.count(2))
        full = next(each for each in itertools.chain([wanted], numbered) if each not in self._taken)
        self._taken.add(full)
        text = self.file.text_for([wanted, full], parameters, relay=name == 'relay')
        return Node(
            package='apjsc_ros',
            executable=f'{name}_node',
            name=full.rpartition('/')[2],
            namespace=namespace or '/',
            parameters=[_store(text)] if text else [],
            output='screen',
            on_exit=Shutdown() if required else None,
        )


def describe(build: Callable[[Arguments], list[Node]], declared: Declared) -> LaunchDescription:
    """Declare the arguments, and start the nodes that ``build`` makes of their values."""
    scope = Scope(declared)

    def start(context: Any) -> list[Node]:
        arguments = Arguments(declared, scope.take(context), context)
        file = arguments.file
        for key in scope.unknown:
            file.notes.append(f'ignoring the unknown argument {key!r}; {suggest(key, declared)}')
        nodes = build(arguments)
        for key in file.unused(PARAMETER_NAMES, [f'apjsc_{name}' for name in OPTIONS]):
            launch.logging.get_logger('apjsc_ros').warning(
                f'ignoring {key} in {file.path}, as no node here has that name; '
                'write /** for it, or set node_name and namespace'
            )
        return nodes

    for key, (default, text) in declared.items():
        scope.add_action(DeclareLaunchArgument(key, default_value=default, description=text))
    scope.add_action(OpaqueFunction(function=start))
    return scope


def _beneath(pushed: str, namespace: str) -> str:
    """Nav2's files push a namespace and pass it on as well, which must not double it."""
    if namespace.startswith('/'):
        return namespace.rstrip('/')
    tail = f'/{namespace}'.rstrip('/')
    return pushed if pushed.endswith(tail) else pushed + tail


def _find(name: str) -> Path:
    """Look in the working directory, then among the package's own files."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if (own := Path(get_package_share_directory('apjsc_ros'), 'config', path)).is_file():
        return own
    raise FileNotFoundError(f'params_file {path} does not exist')


def _store(text: str) -> Path:
    with tempfile.NamedTemporaryFile(prefix='apjsc_', suffix='.yaml', delete=False) as file:
        file.write(text.encode())
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return Path(file.name)
