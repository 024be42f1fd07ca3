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

BATCH = 1 << 16  # bytes that are read at once, or one sample if that is larger
LONG = 2000  # samples, above which runs repay the start of worker processes


class Tape(NamedTuple):
    path: Path
    samples: int
    start_ns: int
    end_ns: int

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
            recorded = recording.messages(settings.fields, settings)
            timed = _timed(progress(recorded, f'reading {name}', recording.length))
            tapes[name] = write_tape(Path(folder, str(len(tapes))), timed)
        yield tapes


def write_tape(path: Path, timed: Iterable[tuple[int, Sample]]) -> Tape:
    count, start_ns, end_ns, size, source = 0, 0, 0, 1, iter(timed)
    with path.open('wb') as file:
        while batch := [(time_ns, tuple(sample)) for time_ns, sample in islice(source, size)]:
            written = file.write(pickle.dumps(batch))
            start_ns, end_ns = start_ns if count else batch[0][0], batch[-1][0]
            count, size = count + len(batch), min(2 * size, 1 + BATCH * len(batch) // written)
    return Tape(path, count, start_ns, end_ns)


def _timed(recorded: Iterable[Recorded]) -> Iterator[tuple[int, Sample]]:
    """A table has only its stamps, and goes on from where it was when they start afresh."""
    offset_ns, time_ns = 0, None
    for _, _, sample in recorded:
        own_ns = sample.stamp_ns + offset_ns if sample.time_ns is None else sample.time_ns
        if sample.time_ns is None and time_ns is not None and own_ns <= time_ns:
            offset_ns, own_ns = time_ns + 1 - sample.stamp_ns, time_ns + 1
        time_ns = own_ns if time_ns is None else max(time_ns, own_ns)
        yield time_ns, sample
