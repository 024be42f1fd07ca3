"""A topic of an MCAP file whose messages are JSON."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.sources.bags.files import find_files, open_storage
from apjsc_ros.sources.bags.storage import Storage
from apjsc_ros.sources.logs.log import Log, Record, Source, flatten, numbers_in, ros_name
from apjsc_ros.sources.tables import names

STAMPS = [
    (f'{stamp}.{seconds}', f'{stamp}.{fraction}')
    for stamp in ('header.stamp', 'timestamp', 'stamp')
    for seconds, fraction in (('sec', 'nanosec'), ('sec', 'nsec'), ('secs', 'nsecs'))
]


class NotJsonError(InputError):
    """The topic that was asked for is not one of JSON messages."""


class JsonMcap(Log):
    uniform = False

    def __init__(self, path: Path, topic: str) -> None:
        super().__init__(path)
        with self._cleanup as cleanup:
            self._parts: list[Storage] = []
            self._name = self._choose(self._open_parts(topic), topic).name
            self._cleanup = cleanup.pop_all()
        self._stamp: tuple[str, ...] = ()
        first = next(self._records(Counter()), Record(None, None, {})).numbers
        self._stamp = next((pair for pair in STAMPS if first.keys() >= set(pair)), ())
        self.time_source = 'the log time'
        if self._stamp:
            self.time_source = f'fields {self._stamp[0]!r} and {self._stamp[1]!r}'

    def _open_parts(self, wanted: str) -> Counter[Source]:
        counts: Counter[Source] = Counter()
        others = False
        with suppress(InputError):
            self.files = find_files(self.path, self.warn)
        for file in filter(Path.is_file, self.files):
            try:
                part = open_storage(file, self.warn, self._cleanup)
                contents = part.contents()
            except InputError as error:
                self.warn(f'{error}, and is left out')
                continue
            self._parts.append(part)
            for name, topic in contents.topics.items():
                if topic.encoding == 'json':
                    counts[Source(name)] += contents.counts[name]
                else:
                    others = True
        asked = any(ros_name(each.name) == ros_name(wanted) for each in counts)
        if not (asked if wanted else counts and not others):
            raise NotJsonError(wanted)
        return counts

    def _records(self, counts: Counter[str]) -> Iterator[Record]:
        identities: dict[str, object] = {}
        for part in self._parts:
            for _, logged, data in part.messages(self._name):
                try:
                    message = json.loads(data)
                    numbers = numbers_in(message)
                    stamp = self._stamp_in(numbers) if self._stamp else logged
                    self._watch(message, identities)
                except (ValueError, OverflowError, RecursionError):
                    counts['skipped: undecodable message'] += 1
                    continue
                yield Record(stamp, logged if self._stamp else None, numbers)

    def _stamp_in(self, numbers: Mapping[str, float]) -> int:
        seconds, fraction = (int(numbers.get(name, 0)) for name in self._stamp)
        if not abs(stamp := seconds * SECOND + fraction) < 2**63:
            raise OverflowError(stamp)
        return stamp

    def _watch(self, message: object, identities: dict[str, object]) -> None:
        """Say so if the messages are about several things, which then share the channels."""
        texts = {name: leaf for name, leaf in flatten(message) if isinstance(leaf, str)}
        if not identities:
            identities |= {name: text for name, text in texts.items() if names.is_identity(name)}
        for name, first in identities.items():
            if texts.get(name, first) != first:
                self.warn(f'{name} changes, but the messages are read as one series')
