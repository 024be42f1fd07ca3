"""player_node: publishes a test signal or a recording, in time."""

import heapq
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from operator import itemgetter
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.player.playlist import Playlist, open_playlists
from apjsc_ros.nodes.runtime.diagnostics import OK, Traffic, status
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.settings import PlayerSettings
from apjsc_ros.sources.columns import Columns

CLOCK_PERIOD = 0.005  # seconds between /clock messages while no other message is due
SETTLING = 0.5  # seconds for subscribers to match in turn, and for the last messages to leave
DEPTH = 100


class _Output(NamedTuple):
    playlist: Playlist
    topic: str
    publisher: Publisher
    traffic: Traffic

    def items(self) -> Iterator[tuple[int, Any, '_Output']]:
        return ((time_ns, message, self) for time_ns, message in self.playlist.items())


class PlayerNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_player')
        settings = self._settings = self.parameters.read(PlayerSettings)
        self._cleanup = ExitStack()
        playlists = open_playlists(settings, self._cleanup, self.get_logger().warning)
        self._outputs = list(map(self._open, playlists))
        self._clock_publisher = settings.clock and self.create_publisher(Clock, '/clock', 10)
        self._state = 'waiting for subscribers'
        self._steps = self._play()

    def _open(self, playlist: Playlist) -> _Output:
        topic, recording = self.resolve('topic', playlist.topic), playlist.recording
        if isinstance(recording, Columns):
            self.get_logger().info(f'time is {recording.time_source}')
        qos = QoSProfile(depth=DEPTH)
        if self._settings.topics and recording is not None and recording.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        publisher = self.create_publisher(playlist.type, playlist.topic, qos)
        return _Output(playlist, topic, publisher, Traffic())

    def step(self) -> None:
        try:
            time.sleep(min(STEP, next(self._steps)))
        except StopIteration:
            self.finished = True

    def _play(self) -> Iterator[float]:
        """Publish everything, yielding how long to sleep in between."""
        settings = self._settings
        while any(
            e.publisher.get_subscription_count() < settings.subscribers for e in self._outputs
        ):
            yield STEP
        if settings.subscribers:
            yield from [STEP] * round(SETTLING / STEP)
        while not self._now_ns():
            self._state = 'waiting for /clock'
            yield STEP
        self._state = 'playing'
        start_ns = yield from self._play_once(self._now_ns())
        self._log_damage()
        while settings.loop:
            start_ns = yield from self._play_once(start_ns)
        yield from [STEP] * round(SETTLING / STEP)

    def _play_once(self, start_ns: int) -> Generator[float, None, int]:
        """Play the source from ``start_ns`` on the pacing clock, and return when it ends."""
        settings = self._settings
        previous_ns, played_ns, count = None, 0, 0
        items = heapq.merge(*(each.items() for each in self._outputs), key=itemgetter(0))
        for source_ns, message, output in items:
            played_ns += 0 if previous_ns is None else max(0, source_ns - previous_ns)
            if settings.duration and played_ns >= settings.duration * SECOND:
                return start_ns + round(settings.duration * SECOND / settings.speed)
            previous_ns, count = source_ns, count + 1
            due_ns = start_ns + round(played_ns / settings.speed)
            while (early_ns := due_ns - self._now_ns()) > 0:
                if settings.clock and count > 1 and early_ns > CLOCK_PERIOD * SECOND:
                    yield CLOCK_PERIOD
                    early_ns = max(0, due_ns - self._now_ns())
                    self._tick(source_ns - round(early_ns * settings.speed))
                else:
                    yield min(early_ns / SECOND, CLOCK_PERIOD if self.sim_time else STEP)
            self._tick(source_ns)
            self._publish(output, message, source_ns, due_ns)
            yield 0
        if not count:
            raise InputError(f'recording: {settings.recording} has no message to play')
        mean_gap_ns = played_ns / (count - 1) if count > 1 else SECOND
        return start_ns + round((played_ns + mean_gap_ns) / settings.speed)

    def _now_ns(self) -> int:
        """Return the pacing clock's time: someone else's /clock, or the system's."""
        return time.time_ns() if self._settings.clock else self.ros_now_ns()

    def _tick(self, source_ns: int) -> None:
        if self._clock_publisher:
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(max(1, source_ns), SECOND)
            self._clock_publisher.publish(message)

    def _publish(self, output: _Output, message: Any, source_ns: int, due_ns: int) -> None:
        """A recorded message keeps its stamp. Others get the time for which they were due."""
        recorded = isinstance(message, bytes)
        if not recorded:
            stamp_ns = max(1, source_ns) if self._settings.clock else due_ns
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, SECOND)
        output.publisher.publish(message)
        with self.lock:
            output.traffic.add(len(message if recorded else serialize_message(message)))

    def _log_damage(self) -> None:
        for recording in filter(None, (each.playlist.recording for each in self._outputs)):
            counts = [f'{count} {cause}' for cause, count in recording.counts.items()]
            for text in recording.warnings + counts:
                self.get_logger().warning(text)

    def statuses(self) -> Iterator[DiagnosticStatus]:
        return (
            status(each.topic, OK, self._state, each.traffic.report()) for each in self._outputs
        )

    def close(self) -> None:
        self._cleanup.close()
