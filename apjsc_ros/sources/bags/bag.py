"""One topic of a bag as a stream of samples."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

# First, so that an installation without the offline extra is told to install rosbags.
from rosbags.serde import SerdeError

from apjsc_ros.core.errors import InputError, suggest
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.layout import SECOND, Sample, message_layout
from apjsc_ros.messages.markers import MARKER, Scene, has_markers
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.sources.bags.definitions import load_types, ros2_name
from apjsc_ros.sources.bags.parts import Parts, open_parts
from apjsc_ros.sources.bags.storage import MALFORMED, ZSTD_MAGIC, Contents, Topic, decompress
from apjsc_ros.sources.bags.timeline import ItemTimeline, Messages
from apjsc_ros.sources.recording import Recording

_HOUSEKEEPING = ('rcl_interfaces/', 'rosgraph_msgs/', 'rosbag2_interfaces/')
_UNDECODABLE = (SerdeError, *MALFORMED)


class Bag(Recording):
    """A bag in one file or several. ``types`` is the rosbags store that knows the topic's type."""

    def __init__(self, path: Path, topic: str, parts: Parts | None = None) -> None:
        super().__init__(path)
        with self._cleanup as cleanup:
            self.files, self._parts, contents = parts or open_parts(path, self.warn, cleanup)
            self._topic = self._choose(contents, topic)
            if self._topic.encoding not in ('cdr', 'ros1'):
                raise InputError(
                    f'{self._topic.name} is encoded as {self._topic.encoding!r}, not as CDR'
                )
            self.types = load_types(self._topic)
            self._cleanup = cleanup.pop_all()
        self.topic = ros_name(self._topic.name)
        self.type = ros2_name(self._topic.type)
        self.latched = self._topic.latched
        self._notes: list[str] = []
        self.length = contents.counts[self._topic.name]

    def samples(self, fields: Sequence[str] = ()) -> Iterator[Sample]:
        return (sample for _, _, sample in self.messages(fields))

    def messages(self, fields: Sequence[str] = (), settings: Settings | None = None) -> Messages:
        settings = settings or Settings(fields=fields, tolerance=EXACT)
        self.message_bytes, found = 0, False
        for each in self._whole(settings) if settings.is_whole else self._items(settings):
            found = True
            yield each
        if not found:
            raise self._nothing_usable()

    def _whole(self, settings: Settings) -> Messages:
        layout, time_ns = message_layout(self.type), 0
        scene = Scene(lambda marker: bytes(self.types.serialize_cdr(marker, MARKER)))
        for logged, data in self._read(Counter()):
            time_ns = max(time_ns + 1, logged)  # messages that were logged together all count
            self.message_bytes += len(data)
            if has_markers(self.type) and settings.delivery == 'latest':
                try:
                    scene.take(self.decode(data), time_ns)
                except InputError:
                    self.counts['skipped: undecodable message'] += 1
                    continue
                scene.expire(time_ns)
                data = scene.pack()
            yield logged, None, Sample(time_ns, layout, (), (bytes(data),))

    def _items(self, settings: Settings) -> Messages:
        reader, timeline = TopicReader(self.type, settings), ItemTimeline()
        message = None
        for logged, data in self._read(timeline.counts):
            try:
                message = self.decode(data)
            except InputError:
                self.counts['skipped: undecodable message'] += 1
                continue
            used = False
            for item, reading in reader.read(message):
                if (sample := timeline.place(item.name, reading, logged)) is None:
                    continue
                used = True
                if reader.is_keyed:
                    yield from timeline.in_order(logged, item.message, sample)
                else:
                    yield logged, message, sample
            self.message_bytes += len(data) * used
        yield from timeline.rest()
        if message is not None and (unmatched := reader.unmatched):
            raise InputError(unmatched)
        # Those of an earlier pass were about other settings.
        self.warnings[:] = [each for each in self.warnings if each not in self._notes]
        self._notes = reader.notes
        for note in self._notes:
            self.warn(note)

    def serialized(self) -> Iterator[tuple[int, bytes]]:
        return self._read(Counter())

    def decode(self, data: bytes) -> Any:
        try:
            return self.types.deserialize_cdr(data, self.type)
        except _UNDECODABLE:
            raise InputError(f'a message is not a valid {self.type}') from None

    def _read(self, counts: Counter[str]) -> Iterator[tuple[int, bytes]]:
        self.counts = counts
        for part in self._parts:
            for topic, logged, data in part.messages(self._topic.name):
                if topic.type != self._topic.type:
                    counts[f'skipped: message of another type, {topic.type}'] += 1
                    continue
                try:
                    if topic.encoding == 'ros1':
                        data = bytes(self.types.ros1_to_cdr(data, self.type))
                    elif data.startswith(ZSTD_MAGIC):
                        data = decompress(data, 'zstd')
                except _UNDECODABLE:
                    counts['skipped: undecodable message'] += 1
                    continue
                yield logged, data

    def _choose(self, contents: Contents, wanted: str) -> Topic:
        topics = {'/' + name.strip('/'): topic for name, topic in sorted(contents.topics.items())}
        if not topics:
            raise InputError('; '.join([f'{self.path} holds no readable message', *self.warnings]))
        if wanted:
            name = '/' + wanted.strip('/')
            if name not in topics:
                raise InputError(f'{self.path} has no message on {wanted}; {suggest(name, topics)}')
            return topics[name]
        candidates = [each for each in topics.values() if not each.type.startswith(_HOUSEKEEPING)]
        candidates = candidates or list(topics.values())
        if len(candidates) > 1:
            listing = ', '.join(_describe(topic, contents) for topic in candidates)
            raise InputError(f'{self.path} has several topics; choose one with --topic: {listing}')
        return candidates[0]


def _describe(topic: Topic, contents: Contents) -> str:
    count, span = contents.counts[topic.name], (contents.end - contents.start) / SECOND
    if count < 2 or span <= 0:
        return f'{topic.name} ({ros2_name(topic.type)}, {count} in all)'
    rate = float(f'{(count - 1) / span:.3g}')
    return f'{topic.name} ({ros2_name(topic.type)}, {rate:g} Hz)'


def ros_name(name: str) -> str:
    """ROS 1 and other MCAP writers allow names that ROS 2 does not."""
    tokens = [re.sub(r'\W', '_', token, flags=re.ASCII) for token in name.split('/') if token]
    return '/' + '/'.join(re.sub(r'^(?=\d)', '_', token) for token in tokens or ['topic'])
