"""Keeps a topic and the diagnostics: ``python -m benchmarks.recorder TYPE TOPIC FILE``."""

import pickle
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message

from apjsc_ros.messages import load_type
from benchmarks.rig import bench

RECORDER = [sys.executable, '-m', 'benchmarks.recorder']
READY = 'recording'
PAUSE = 0.05  # seconds between batches; the times are the publishers', so waiting costs nothing
DEPTH = 1000
LIFETIME = 3600  # seconds after which it ends, whatever became of its owner


class Record:
    """What a recorder heard, each item with the system time at which it was published."""

    def __init__(self, file: Path) -> None:
        type_name, messages, reports = pickle.loads(file.read_bytes())
        self.messages = _decoded(messages, load_type(type_name))
        self._reports = _decoded(reports, DiagnosticArray)

    def reports(self, name: str) -> list[tuple[int, dict[str, str]]]:
        return [
            (time_ns, {pair.key: pair.value for pair in status.values})
            for time_ns, report in self._reports
            for status in report.status
            if status.name == name
        ]


def _decoded(items: list[tuple[int, bytes]], kind: type) -> list[tuple[int, Any]]:
    return [(time_ns, deserialize_message(data, kind)) for time_ns, data in items]


def main(type_name: str, topic: str, file: str) -> None:
    stop, end = threading.Event(), time.monotonic() + LIFETIME
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    heard: tuple[list, list] = [], []
    with bench() as running:
        topics = (load_type(type_name), topic), (DiagnosticArray, '/diagnostics')
        for (kind, name), items in zip(topics, heard):
            running.inputs.subscribe(
                kind, name, DEPTH, lambda data, at, to=items: to.append((at, data)), raw=True
            )
        print(READY, flush=True)
        while not stop.is_set() and time.monotonic() < end:
            time.sleep(PAUSE)
            running.inputs.serve(0)
        Path(file).write_bytes(pickle.dumps((type_name, *heard)))


if __name__ == '__main__':
    main(*sys.argv[1:])
