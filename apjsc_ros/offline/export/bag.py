"""The receiver's estimate as an MCAP bag that opens beside the original."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.messages import Filler
from apjsc_ros.offline.export.estimate import Estimate, Write
from apjsc_ros.sources.bags.bag import Bag
from apjsc_ros.sources.recording import Recording

TABLE_TYPE = 'sensor_msgs/msg/JointState'  # the one standard type with a stamp and named numbers


@contextmanager
def write_bag(path: Path, recording: Recording) -> Iterator[Write]:
    """Write ``<topic>/estimate`` with the input's type and log times. ``path``'s folder is ours."""
    store = recording.types if isinstance(recording, Bag) else get_typestore(Stores.ROS2_HUMBLE)
    type_name = recording.type or TABLE_TYPE
    filler: Filler | None = None

    def write(estimate: Estimate) -> None:
        nonlocal filler
        logged_ns, original, sample, values, held = estimate
        if values is None:
            return
        if original is None:
            message = _joint_state(store.types, sample, values)
        else:
            if filler is None or filler.layout is not sample.layout:
                filler = Filler(sample.layout, original)
            message = filler.fill(sample.stamp_ns, values, held)
        try:
            data = store.serialize_cdr(message, type_name)
        except OverflowError:
            raise InputError('an estimate does not fit its float32 field; write a .csv') from None
        writer.write(connection, logged_ns, data)

    # rosbags writes a folder, and names the file in it after that folder.
    writer = Writer(path.parent / 'bag' / path.stem, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        topic = recording.topic + '/estimate'
        connection = writer.add_connection(topic, type_name, typestore=store)
        yield write
    (writer.path / f'{path.stem}.mcap').rename(path)


def _joint_state(types: dict[str, Any], sample: Sample, values: Sequence[float]) -> Any:
    if not 0 <= sample.stamp_ns < 2**31 * SECOND:
        raise InputError(f'a bag cannot hold the time {sample.stamp_ns / SECOND:g} s; write a .csv')
    stamp = types['builtin_interfaces/msg/Time'](*divmod(sample.stamp_ns, SECOND))
    header, names = types['std_msgs/msg/Header'](stamp, ''), list(sample.layout.channels)
    return types[TABLE_TYPE](header, names, np.array(values, float), np.empty(0), np.empty(0))
