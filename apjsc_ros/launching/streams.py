"""The streams and the link that a parameter file sets up, read as the nodes would."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.core.options import Group, unpack
from apjsc_ros.core.settings import ChannelSettings, Settings, TopicSettings, stream_prefix
from apjsc_ros.core.wire import overhead
from apjsc_ros.nodes.doubts import find_doubts
from apjsc_ros.nodes.parameter_file import ParameterFile
from apjsc_ros.nodes.settings import InputSettings, SamplerSettings
from apjsc_ros.sources.topics import Topics

MAX_SIZE = 1 << 20


@dataclass(frozen=True)
class Setup:
    """``streams`` are by topic, and ``values`` are the sampler's parameters as text."""

    streams: Mapping[str, Settings]
    sampler: SamplerSettings
    channel: ChannelSettings
    values: dict[str, Any]

    @property
    def header_bytes(self) -> int:
        own = overhead.DDS if self.sampler.link == 'ros' else overhead.UDP
        return self.sampler.header_bytes or own

    @property
    def relayed(self) -> dict[str, Any]:
        """What puts the sampler on a relay, with a budget that counts its own link's bytes."""
        return {'link': 'ros', 'header_bytes': self.header_bytes}

    def streams_in(self, topics: Topics) -> dict[str, Settings]:
        """Return those that a recording has, as a sampler would carry them."""
        found = {}
        for name, settings in self.streams.items():
            if name not in topics.listings:
                topics.warn(f'{name} is not in the recording, and is left out')
                continue
            chooser = topics.open(name).chooser(settings)
            try:
                found[name] = chooser.settings
            except InputError as error:
                raise InputError(f'{name}: {error}') from None
            if chooser.note:
                topics.warn(f'{name}: {chooser.note}')
        if not found:
            topics.open(next(iter(self.streams)))  # refuses it, and offers the nearest
        return found


def read_setup(
    path: Path,
    overrides: Mapping[str, Any] = {},
    only: Collection[str] = (),
    warn: Callable[[str], None] | None = None,
) -> Setup:
    """``overrides`` replace the file's top level, and ``only`` picks some of its topics."""
    if not path.is_file() or path.stat().st_size > MAX_SIZE:
        raise InputError(f'{path} is not a parameter file of at most {MAX_SIZE} bytes')
    file = ParameterFile(path)
    for node in ('sampler', 'relay', 'estimator'):
        for doubt in find_doubts(file.values_for(f'/apjsc_{node}'), sampler=node == 'sampler'):
            if warn:
                warn(f'{path}: {doubt}')
    try:
        setup = setup_in(file, '', overrides)
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    chosen = {_absolute(name) for name in only} or setup.streams.keys()
    if missing := sorted(chosen - setup.streams.keys()):
        raise InputError(
            f'{path} has no stream of {missing[0]}; {suggest(missing[0], setup.streams)}'
        )
    return replace(setup, streams={n: each for n, each in setup.streams.items() if n in chosen})


def setup_in(file: ParameterFile, namespace: str, overrides: Mapping[str, Any]) -> Setup:
    values = file.values_for(f'{namespace}/apjsc_sampler') | dict(overrides)
    link = file.values_for(f'{namespace}/apjsc_relay', relay=True) | dict(overrides)
    sampler = _build(SamplerSettings, values)
    topics = {'': top} if (top := _build(InputSettings, values).topic) else {}
    for entry in sampler.streams:
        prefix = stream_prefix(entry, topics)
        topics[prefix] = InputSettings(topic=values.get(prefix + 'topic') or entry).topic
    streams = {_absolute(topic): _build(TopicSettings, values, p) for p, topic in topics.items()}
    if not streams:
        raise InputError('it gives the sampler no topic and no streams')
    if len(streams) < len(topics):
        raise InputError('two of its streams have the same topic')
    answers = {} if sampler.link == 'ros' else {'feedback': 'estimator'}
    return Setup(streams, sampler, _build(ChannelSettings, answers | link), values)


def _build(group: type[Group], values: Mapping[str, Any], prefix: str = '') -> Group:
    chosen = {}
    for entry in group.options():
        if value := values.get(prefix + entry.argument) or values.get(entry.argument):
            chosen[entry.name] = unpack(value) if entry.kind.many else value
    try:
        return group.create(**chosen)
    except InputError as error:
        raise InputError(f'{prefix}{error}') from None


def _absolute(topic: str) -> str:
    return '/' + topic.strip('/')
