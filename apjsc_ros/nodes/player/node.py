"""player_node: publishes a test signal or a recording, in time."""

import time
from collections.abc import Generator, Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.player.playlist import open_playlist
from apjsc_ros.nodes.runtime.diagnostics import OK, Traffic, status
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.settings import PlayerSettings
from apjsc_ros.sources.columns import Columns

CLOCK_PERIOD = 0.005  # seconds between /clock messages while no other message is due
SETTLING = 0.5  # seconds for subscribers to match in turn, and for the last messages to leave


class PlayerNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_player')
        settings = self._settings = self.parameters.read(PlayerSettings)
        self._playlist = open_playlist(settings)
        self._topic = self.resolve('topic', self._playlist.topic)
        self._publisher = self.create_publisher(self._playlist.type, self._playlist.topic, 100)
        self._clock_publisher = settings.clock and self.create_publisher(Clock, '/clock', 10)
        if isinstance(self._playlist.recording, Columns):
            self.get_logger().info(f'time is {self._playlist.recording.time_source}')
        self._traffic = Traffic()
        self._state = 'waiting for subscribers'
        self._steps = self._play()

    def step(self) -> None:
        try:
            time.sleep(min(STEP, next(self._steps)))
        except StopIteration:
            self.finished = True

    def _play(self) -> Iterator[float]:
        """Publish everything, yielding how long to sleep in between."""
        settings = self._settings
        while self._publisher.get_subscription_count() < settings.subscribers:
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
        for source_ns, message in self._playlist.items():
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
            self._publish(message, source_ns, due_ns)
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

    def _publish(self, message: Any, source_ns: int, due_ns: int) -> None:
        """A recorded message keeps its stamp. Others get the time for which they were due."""
        recorded = isinstance(message, bytes)
        if not recorded:
            stamp_ns = max(1, source_ns) if self._settings.clock else due_ns
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, SECOND)
        self._publisher.publish(message)
        with self.lock:
            self._traffic.add(len(message if recorded else serialize_message(message)))

    def _log_damage(self) -> None:
        if (recording := self._playlist.recording) is not None:
            counts = [f'{count} {cause}' for cause, count in recording.counts.items()]
            for text in recording.warnings + counts:
                self.get_logger().warning(text)

    def statuses(self) -> Iterator[DiagnosticStatus]:
        yield status(self._topic, OK, self._state, self._traffic.report())

    def close(self) -> None:
        if self._playlist.recording is not None:
            self._playlist.recording.close()
