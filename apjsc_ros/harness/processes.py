"""Running nodes as child processes with no launch system, for the demo, tests and benchmarks."""

import json
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.units import Quantity

PATIENCE = 10.0  # seconds between asking a node to stop and killing it


def ros_arguments(parameters: Mapping[str, object], remaps: Mapping[str, str] = {}) -> list[str]:
    words = ['--ros-args']
    for name, value in parameters.items():
        if value not in (None, '', (), []):
            words += ['-p', f'{name}:={json.dumps(_plain(value), ensure_ascii=False)}']
    for name, target in remaps.items():
        words += ['-r', f'{name}:={target}']
    return words


def _plain(value: object) -> object:
    """Tolerances with a unit travel as text."""
    if isinstance(value, tuple) and any(isinstance(item, Quantity) for item in value):
        return list(map(repr, value))
    return value


class Child:
    """A process whose output goes to a file."""

    def __init__(self, command: Sequence[str], log: Path) -> None:
        self._log, self._interrupted = log, False
        with log.open('wb') as file:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.STDOUT
            )

    @property
    def output(self) -> str:
        return self._log.read_text(errors='replace')

    def interrupt(self) -> None:
        if not self._interrupted:
            self._interrupted = True
            self.process.send_signal(signal.SIGINT)

    def stop(self) -> int:
        self.interrupt()
        try:
            return self.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait(PATIENCE)


class Processes:
    """Starts children, and stops those same children on leaving its ``with`` block."""

    def __init__(self) -> None:
        self.children: list[Child] = []
        self._folder = tempfile.TemporaryDirectory(prefix='apjsc-')

    def run(self, command: Sequence[str]) -> Child:
        self.children.append(Child(command, Path(self._folder.name, f'{len(self.children)}.log')))
        return self.children[-1]

    def node(
        self,
        name: str,
        parameters: Mapping[str, object] = {},
        remaps: Mapping[str, str] = {},
        prefix: Sequence[str] = (),
        extra: Sequence[str] = (),
    ) -> Child:
        """Start a node such as ``sampler``, under the command ``prefix`` if there is one."""
        command = [*prefix, sys.executable, '-m', 'apjsc_ros.nodes', name]
        return self.run([*command, *ros_arguments(parameters, remaps), *extra])

    def check(self) -> None:
        """Raise InputError with the last words of a child that has failed."""
        for child in self.children:
            if child.process.poll():
                raise InputError((child.output.splitlines() or ['a node was killed'])[-1])

    def stop(self) -> None:
        for child in self.children:
            child.interrupt()
        for child in self.children:
            child.stop()

    def __enter__(self) -> 'Processes':
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()
