"""The receiver's estimate as an MCAP bag that opens beside the original."""

import copy
import dataclasses
import keyword
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Layout, Sample
from apjsc_ros.messages import Filler
from apjsc_ros.messages.markers import DELETE, MARKER, Painter, has_markers
from apjsc_ros.messages.merge import array_of, by_place, merge_elements, merge_joints
from apjsc_ros.offline.export.estimate import Estimate, Write
from apjsc_ros.sources.bags.bag import Bag
from apjsc_ros.sources.recording import Recording

TABLE_TYPE = 'sensor_msgs/msg/JointState'  # the one standard type with a stamp and named numbers


@contextmanager
def write_bag(path: Path, recording: Recording) -> Iterator[Write]:
    """Write ``<topic>/estimate`` with the input's type and log times. ``path``'s folder is ours."""
    store = recording.types if isinstance(recording, Bag) else get_typestore(Stores.ROS2_HUMBLE)
    type_name = recording.type or TABLE_TYPE
    fillers: dict[str, tuple[Layout, Filler]] = {}  # by item
    painter = Painter()

    def write(items: Sequence[Estimate]) -> None:
        logged_ns, _, sample, values, held = items[0]
        if sample.layout.held == WHOLE_MESSAGE and values is not None:
            payload = held[0] if isinstance(held[0], bytes) else b''
            for data in paint(payload, logged_ns) if has_markers(type_name) else [payload]:
                writer.write(connection, logged_ns, data)
            return
        messages = [fill(item, item.values) for item in items if item.values is not None]
        for message in _merged(messages, array_of(sample.layout, sample.item)):
            try:
                data = store.serialize_cdr(message, type_name)
            except OverflowError:
                raise InputError(
                    'an estimate does not fit its float32 field; write a .csv'
                ) from None
            writer.write(connection, logged_ns, data)

    def paint(scene: bytes, now_ns: int) -> list[Any]:
        painter.want(scene, lambda data: store.deserialize_cdr(data, MARKER))
        gone, added = painter.strokes(now_ns)
        messages = [dataclasses.replace(each, action=DELETE) for each in gone] + added
        if messages and type_name != MARKER:
            messages = [store.types[type_name](messages)]
        return [store.serialize_cdr(each, type_name) for each in messages]

    def fill(item: Estimate, values: Sequence[float]) -> Any:
        _, original, sample, _, held = item
        if original is None:
            return _joint_state(store.types, sample, values)
        if fillers.get(sample.item, (None,))[0] is not sample.layout:
            filler = Filler(by_place(sample.layout, sample.item), copy.deepcopy(original))
            fillers[sample.item] = sample.layout, filler
        return fillers[sample.item][1].fill(sample.stamp_ns, values, held)

    # rosbags writes a folder, and names the file in it after that folder.
    writer = Writer(path.parent / 'bag' / path.stem, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        topic = recording.topic + '/estimate'
        connection = writer.add_connection(topic, type_name, typestore=_legal(store, recording))
        yield write
    (writer.path / f'{path.stem}.mcap').rename(path)


def _merged(messages: list[Any], array: str) -> list[Any]:
    if len(messages) > 1 and array:
        return [merge_elements(messages, array)]
    if len(messages) > 1 and isinstance(getattr(messages[0], 'name', None), list):
        return merge_joints(messages)
    return messages


def _legal(store: Typestore, recording: Recording) -> Typestore:
    """Return the same types with field names that ROS 2 allows. The bytes are the same."""
    types, renamed = {}, False
    for name, (constants, fields) in store.fielddefs.items():
        names: list[str] = []
        for field, _ in fields:
            legal = re.sub('_+', '_', field.lower()).strip('_')
            while legal != field and legal in [*names, *(other for other, _ in fields)]:
                legal += '2'
            if legal != field and not keyword.iskeyword(legal):
                renamed = True
                recording.warn(f'{field} is no name for a field of ROS 2, so the bag has {legal}')
            names.append(field if keyword.iskeyword(legal) else legal)
        types[name] = constants, [(new, kind) for new, (_, kind) in zip(names, fields)]
    if renamed:
        store = get_typestore(Stores.EMPTY)
        store.register(types)
    return store


def _joint_state(types: dict[str, Any], sample: Sample, values: Sequence[float]) -> Any:
    if not 0 <= sample.stamp_ns < 2**31 * SECOND:
        raise InputError(f'a bag cannot hold the time {sample.stamp_ns / SECOND:g} s; write a .csv')
    stamp = types['builtin_interfaces/msg/Time'](*divmod(sample.stamp_ns, SECOND))
    header, names = types['std_msgs/msg/Header'](stamp, ''), list(sample.layout.channels)
    return types[TABLE_TYPE](header, names, np.array(values, float), np.empty(0), np.empty(0))
