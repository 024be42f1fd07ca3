"""A bag or a table as one stream of samples."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.messages.delivery import Chooser


class Recording(ABC):
    """One topic of a bag, or a table. Nothing is held in memory, so each pass reads the files.

    Attributes:
        path: What was opened.
        files: Every file that belongs to the recording.
        topic: A valid ROS name; ``/table`` for a table.
        type: The message type, such as ``sensor_msgs/msg/Imu``; empty for a table.
        latched: Whether the bag says that a publisher of it was.
        length: About how many messages or rows there are.
        counts: What the latest pass skipped or repaired, by cause.
        message_bytes: The size, as CDR, of the messages that the latest pass used.
        warnings: Damage that was found and assumptions that were made, one line each.
    """

    topic = '/table'
    type = ''
    latched = False
    length = 0
    message_bytes = 0

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = [path]
        self.counts: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._cleanup = ExitStack()

    @abstractmethod
    def samples(self, fields: Sequence[str] = ()) -> Iterator[Sample]:
        """Yield the selected fields. A stamp that does not increase means time started afresh."""

    def messages(
        self, fields: Sequence[str] = (), settings: Settings | None = None
    ) -> Iterator[tuple[int, Any, Sample]]:
        """Yield each sample after its log time and its rosbags message, which a table lacks.

        ``settings`` say how a bag's messages are split into items, and how they are carried.
        """
        return ((sample.stamp_ns, None, sample) for sample in self.samples(fields))

    def serialized(self) -> Iterator[tuple[int, bytes]]:
        """Yield each message's log time in nanoseconds and its ROS 2 CDR bytes."""
        raise InputError(f'{self.path} is a table, which holds no messages')

    def decode(self, data: bytes) -> Any:
        """Return the message in bytes that ``serialized`` gave."""
        raise InputError(f'{self.path} is a table, which holds no messages')

    def chooser(self, given: Settings) -> Chooser:
        """Return how a sampler with these settings ends up carrying the topic."""
        chooser = Chooser(self.topic, self.type, self.latched, given)
        for logged_ns, data in self.serialized() if chooser.is_open else ():
            chooser.see(logged_ns, partial(self.decode, data))
            if not chooser.is_open:
                break
        return chooser

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> 'Recording':
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _nothing_usable(self) -> InputError:
        causes = [f'{count} {cause}' for cause, count in self.counts.items()] + self.warnings
        return InputError('; '.join([f'{self.path} has no usable sample', *causes]))
