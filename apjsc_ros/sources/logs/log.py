"""One message of a log as a stream of samples."""

import math
import re
from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.core.signal.fields import Selection
from apjsc_ros.core.signal.layout import Sample
from apjsc_ros.core.signal.timebase import Timebase
from apjsc_ros.sources.clocks import LogClock
from apjsc_ros.sources.columns import Columns, Reader, Rows
from apjsc_ros.sources.tables import names

MAX_FIELDS = 10_000
_TIMES = re.compile(
    r'(^|[._])timestamp(_sample)?($|\.)|^stamp($|\.)|^time(_(\w+_)?(ms|us|usec))?$'
    r'|^(TimeUS|TimeMS|SampleUS|GMS)$'
)


class Source(NamedTuple):
    """A message's name, and what tells this sender or sensor from others that log it."""

    name: str
    instance: tuple[object, ...] = ()


class Record(NamedTuple):
    stamp: int | None  # from the message
    logged: int | None  # from the log, if it keeps a time of its own
    numbers: Mapping[str, float]


class Log(Columns):
    """Every number is a channel, apart from times. ``uniform`` messages all have the same ones."""

    uniform = True
    _time_ns: int | None = None  # of the row that was just read, if the log has a clock

    def samples(self, fields: Sequence[str] = ()) -> Iterator[Sample]:
        return (each._replace(time_ns=self._time_ns) for each in super().samples(fields))

    @abstractmethod
    def _records(self, counts: Counter[str]) -> Iterator[Record]:
        """Yield the messages of the chosen source."""

    def _choose(self, counts: Mapping[Source, int], wanted: str) -> Source:
        topics = _topics(list(counts))
        if not topics:
            raise InputError('; '.join([f'{self.path} holds no readable message', *self.warnings]))
        if not wanted and len(topics) > 1:
            listing = ', '.join(f'{name[1:]} ({counts[each]})' for name, each in topics.items())
            raise InputError(f'{self.path} has several topics; choose one with --topic: {listing}')
        name = ros_name(wanted) if wanted else next(iter(topics))
        found = (
            [each for each in topics if each == name]
            or [each for each in topics if each.lower() == name.lower()]
            or [each for each in topics if ros_name(topics[each].name).lower() == name.lower()]
        )
        if not found:
            hint = suggest(name[1:], [each[1:] for each in topics])
            raise InputError(f'{self.path} has no message {wanted}; {hint}')
        if len(found) > 1:
            others = ', '.join(each[1:] for each in found[1:9])
            self.warn(f'{wanted} is read from {found[0][1:]}; --topic also takes {others}')
        self.topic, self.length = found[0], counts[topics[found[0]]]
        return topics[found[0]]

    @cached_property
    def _fields(self) -> list[str]:
        fields: dict[str, float] = {}
        for record in islice(self._records(Counter()), 1 if self.uniform else None):
            fields |= record.numbers
            if len(fields) > MAX_FIELDS:
                raise InputError(f'{self.topic} has more than the limit of {MAX_FIELDS:,} fields')
        return list(fields)

    def _select(self, selection: Selection) -> tuple[list[str], Reader]:
        selection.check(self._fields)
        chosen = [
            name
            for name in self._fields
            if selection.selects(name) and (name in selection.wanted or not _is_aside(name))
        ]
        if not chosen:
            raise InputError(f'{self.path}: no number of {self.topic} is selected besides the time')
        return chosen, partial(self._read, chosen)

    def _read(self, fields: Sequence[str], timebase: Timebase) -> Rows:
        previous, clock = [math.nan] * len(fields), LogClock(timebase)
        for stamp, logged, numbers in self._records(timebase.counts):
            present = sum(name in numbers for name in fields)
            if not present:
                timebase.counts['skipped: no selected field'] += 1
            elif (time := timebase.place(stamp, logged)) is not None:
                if present < len(fields):
                    timebase.counts['filled: missing fields keep their value'] += 1
                previous = [numbers.get(name, old) for name, old in zip(fields, previous)]
                self._time_ns = None if logged is None else clock.place(time, logged)
                yield time, previous


def flatten(value: object, name: str = '') -> Iterator[tuple[str, object]]:
    """Yield the leaves of nested mappings and lists, under names such as ``a.b[0]``."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from flatten(item, f'{name}.{key}' if name else key)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from flatten(item, f'{name or "value"}[{index}]')
    else:
        yield name or 'value', value


def numbers_in(value: object) -> dict[str, float]:
    return {name: float(leaf) for name, leaf in flatten(value) if isinstance(leaf, int | float)}


def ros_name(name: str) -> str:
    """Return a name that ROS 2 allows, and that this leaves as it is."""
    plain = re.sub(r'[^A-Za-z0-9/]+', '_', '/'.join(filter(None, name.split('/'))) or 'topic')
    return re.sub(r'/(?=\d)', '/_', f'/{plain}')


def _topics(sources: Sequence[Source]) -> dict[str, Source]:
    """Name each source by its message, and by those parts of its instance that differ."""
    families = defaultdict(list)
    for source in sorted(sources, key=lambda each: (each.name, str(each.instance))):
        families[source.name].append(source)
    topics = {}
    for name, family in families.items():
        differs = [len(set(part)) > 1 for part in zip(*(each.instance for each in family))]
        for source in family:
            parts = [str(part) for part, needed in zip(source.instance, differs) if needed]
            topic = ros_name('_'.join([name, *parts]))
            while topic in topics:
                topic += '_2'
            topics[topic] = source
    return topics


def _is_aside(name: str) -> bool:
    return bool(_TIMES.search(name)) or names.is_bookkeeping(name)
