"""A topic's samples in a scratch file, which is quick to read again and from any process."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import Layout, Sample
from apjsc_ros.offline.replay import Progress, Recorded
from apjsc_ros.sources.recording import Recording

BATCH = 256
LONG = 2000  # samples, above which runs repay the start of worker processes


class Tape(NamedTuple):
    path: Path
    samples: int

    def read(self) -> Iterator[tuple[int, Sample]]:
        """Yield each sample after its time on the recorder's clock, spaced as the stamps are."""
        layouts: dict[str, Layout] = {}
        with self.path.open('rb') as file:
            while file.peek(1):
                for time_ns, (stamp_ns, layout, values, held, item, own_ns) in pickle.load(file):
                    known = layouts.get(item)  # the same object, so that it compares quickly
                    if known is None or known != layout:
                        known = layouts[item] = layout
                    yield time_ns, Sample(stamp_ns, known, values, held, item, own_ns)


@contextmanager
def record_tapes(
    streams: Mapping[str, tuple[Recording, Settings]], progress: Progress
) -> Iterator[dict[str, Tape]]:
    with tempfile.TemporaryDirectory(prefix='apjsc-') as folder:
        tapes: dict[str, Tape] = {}
        for name, (recording, settings) in streams.items():
            path, count = Path(folder, str(len(tapes))), 0
            recorded = recording.messages(settings.fields, settings)
            timed = _timed(progress(recorded, f'reading {name}', recording.length))
            with path.open('wb') as file:
                while batch := list(islice(timed, BATCH)):
                    pickle.dump(batch, file)
                    count += len(batch)
            tapes[name] = Tape(path, count)
        yield tapes


def _timed(recorded: Iterable[Recorded]) -> Iterator[tuple[int, tuple[object, ...]]]:
    offset_ns, last_ns, time_ns = 0, None, None
    for logged_ns, _, sample in recorded:
        if last_ns is None or sample.stamp_ns <= last_ns:
            start_ns = logged_ns if time_ns is None else max(logged_ns, time_ns + 1)
            offset_ns = start_ns - sample.stamp_ns
        last_ns = sample.stamp_ns
        own_ns = last_ns + offset_ns if sample.time_ns is None else sample.time_ns
        time_ns = own_ns if time_ns is None else max(time_ns, own_ns)
        yield time_ns, tuple(sample)
