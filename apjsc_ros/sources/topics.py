"""A recording as several topics that can be read side by side."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.sources.recording import Recording


class Listing(NamedTuple):
    type: str
    messages: int
    bytes: int  # 0 if it has no messages of ROS
    latched: bool = False


class Topics(ABC):
    """Use it in a ``with`` block.

    Attributes:
        name: What to call it in a heading.
        listings: Every topic, by its valid ROS name.
        duration: The seconds that it covers, or 0 if that takes reading it.
        opened: The topics that have been opened.
    """

    duration = 0.0

    def __init__(self, path: Path) -> None:
        self.path, self.files, self.name = path, [path], path.resolve().name
        self.listings: dict[str, Listing] = {}
        self.opened: dict[str, Recording] = {}
        self.warnings: list[str] = []
        self._cleanup = ExitStack()

    def open(self, name: str) -> Recording:
        if name not in self.listings:
            raise InputError(
                f'{self.path} has no message on {name}; {suggest(name, self.listings)}'
            )
        if name not in self.opened:
            self.opened[name] = self._cleanup.enter_context(self._open(name))
        return self.opened[name]

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    @abstractmethod
    def _open(self, name: str) -> Recording: ...

    def __enter__(self) -> 'Topics':
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()


class GivenTopics(Topics):
    """A table, or some messages of a flight log."""

    def __init__(self, recordings: list[Recording]) -> None:
        super().__init__(recordings[0].path)
        self._recordings = {each.topic: self._cleanup.enter_context(each) for each in recordings}
        self.listings = {each.topic: Listing(each.type, each.length, 0) for each in recordings}

    def _open(self, name: str) -> Recording:
        return self._recordings[name]
