"""estimator_node: republishes what the link's packets forecast, at control rate."""

import time
from collections.abc import Hashable, Iterator

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.fleet import Fleet
from apjsc_ros.core.ends.names import Naming
from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.flows.track import Track, current
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.signal.timebase import JUMP
from apjsc_ros.nodes.estimator.commanding.desk import Desk
from apjsc_ros.nodes.estimator.every import EveryOutlet
from apjsc_ros.nodes.estimator.item import make_filler
from apjsc_ros.nodes.estimator.latest import LatestOutlet
from apjsc_ros.nodes.estimator.outlet import Outlet
from apjsc_ros.nodes.estimator.output import TF_TOPICS, Output
from apjsc_ros.nodes.estimator.robots import Robots
from apjsc_ros.nodes.estimator.scene import SceneOutlet
from apjsc_ros.nodes.estimator.whole import WholeOutlet, superseded
from apjsc_ros.nodes.links.base import Send
from apjsc_ros.nodes.links.registry import DOWNLINKS
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN, Interval, Rate, Traffic, pairs, status
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.runtime.shifts import Shifts
from apjsc_ros.nodes.settings import EstimatorSettings

HOUSEKEEPING = 1.0  # seconds


class EstimatorNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__('apjsc_estimator')
        settings = self._settings = self.parameters.read(EstimatorSettings)
        self._timeout_ns = round(settings.timeout * SECOND) if settings.timeout else None
        naming = Naming(settings.suffix, settings.publish)
        self._fleet = Fleet(self._timeout_ns, make_filler, naming, self._deliver, self._reply)
        self._desk = Desk(self, settings)
        self._outlets: dict[str, Outlet | WholeOutlet] = {}
        self._indexed: dict[str, list[Track]] = {}
        self._order: list[str] = []
        self._traffic, self._shifts = Traffic(), Shifts()
        self._now_ns = 0
        self._drops_reported = 0
        self._housekeeping = Interval()
        self._link = DOWNLINKS[settings.link](self, settings, self._receive)
        self._fleet.header_bytes = self._link.overhead
        self._robots = Robots(self._fleet, self._link, self._timeout_ns)
        self._period_ns = round(SECOND / settings.rate)
        self._due_ns = self._rounds = 0
        self._rate = Rate()
        self._desk.start()

    def step(self) -> None:
        steady_ns = time.monotonic_ns()
        if self.sim_time:
            wait = self.sim_clock.seconds_until(self._due_ns, steady_ns)
        else:
            wait = max(0, self._due_ns - steady_ns) / SECOND
        self._link.step(min(STEP, wait))
        self._tick(self.ros_now_ns() if self.sim_time else time.monotonic_ns())
        if self._housekeeping.passed(HOUSEKEEPING):
            self._sweep()

    def _tick(self, now_ns: int) -> None:
        """Publish if it is time. Ticks that were missed are skipped, as a ROS timer does."""
        late_ns, period_ns = now_ns - self._due_ns, self._period_ns
        if not -period_ns <= late_ns < 0:  # earlier than that, the clock has stepped back
            self._due_ns += (late_ns // period_ns + 1) * period_ns
            self._rounds += 1
            self._publish()

    def _sweep(self) -> None:
        self._desk.raise_failure()
        with self.lock:
            self._fleet.sweep(self._now(self._shares_clock))
            for topic in self._outlets.keys() - self._fleet.topics.keys():
                self._outlets.pop(topic).close()
                self.get_logger().info(f'{topic} has left')

    @property
    def _shares_clock(self) -> bool:
        return self._settings.shared_clock or self.sim_time

    def _now(self, shared: bool) -> int:
        """Return the time that forecasts run on. The steady clock is immune to being set."""
        now_ns = self.ros_now_ns() if shared else time.monotonic_ns()
        if now_ns < self._now_ns - JUMP:
            self._fleet.clear()  # a bag has looped, and its packets may come again
        self._now_ns = now_ns
        return now_ns

    def _receive(self, source: Hashable, namespace: str, packet: bytes, send: Send) -> bytes | None:
        self._traffic.add(len(packet) + self._link.overhead)
        try:
            if self._desk.receive(source, namespace, packet, send):
                return None
            return self._fleet.receive(source, namespace, packet, self._now(self._shares_clock))
        except PacketError as error:
            self.drop(error)
            return error.feedback

    def _deliver(self, topic: str, track: MessageTrack) -> None:
        tracks, now_ns = self._fleet.topics[topic], self._now_ns
        outlet = self._outlet(topic, tracks)
        if type(outlet) is _kind_for(track) and isinstance(outlet, WholeOutlet):
            stamp_ns = now_ns if self._shares_clock else time.time_ns()
            outlet.deliver(tracks, track, now_ns, stamp_ns)
        elif not track.is_empty:
            raise superseded(track)

    def _reply(self, namespace: str, track: MessageTrack) -> None:
        self._desk.take_reply(namespace, track, self._shift_ns(track))

    def _shift_ns(self, track: MessageTrack) -> int:
        """Return what puts the stamps of a whole message on this node's clock."""
        if self._shares_clock or (offset_ns := track.stamp_offset_ns) is None:
            return 0
        measured_ns = offset_ns + time.time_ns() - time.monotonic_ns()
        return self._shifts.settle(track.description.session, measured_ns)

    def _publish(self) -> None:
        """All topics get the same stamp, and transforms go first, so that tf has it by then."""
        with self.lock:
            shared, topics = self._shares_clock, self._fleet.topics
            now_ns = self._now(shared)
            stamp_ns = now_ns if shared else time.time_ns()
            if topics is not self._indexed:
                self._indexed = topics
                self._order = sorted(topics, key=lambda topic: not topic.endswith(TF_TOPICS))
            for topic in self._order:
                tracks = topics[topic]
                self._outlet(topic, tracks).publish(tracks, now_ns, stamp_ns, shared)

    def _outlet(self, topic: str, tracks: list[Track]) -> Outlet | WholeOutlet:
        """Return the outlet of the kind that the sender who counts asks for."""
        kind = _kind_for(tracks[-1])
        if len(tracks) > 1 and kind is not _kind_for(tracks[0]):
            kind = _kind_for(current(tracks))
        outlet = self._outlets.get(topic)
        if outlet is None or type(outlet) is not kind:
            if outlet is not None:
                outlet.close()
            namespace = self._fleet.namespace_of(topic)
            output = Output(self, self._settings, topic, namespace, self._desk.topics)
            if issubclass(kind, WholeOutlet):
                outlet = kind(self, output, self._timeout_ns, self._shift_ns)
            else:
                outlet = kind(self, output, self._timeout_ns)
            self._outlets[topic] = outlet
        return outlet

    def statuses(self) -> Iterator[DiagnosticStatus]:
        fleet, now_ns = self._fleet, self._now(self._shares_clock)
        losses = [robot.receiver.loss for robot in fleet.robots.values()]
        values = {
            **self._traffic.report(),
            'loss': sum(losses) / len(losses) if losses else None,
            'rate': self._rate.of(self._rounds),
            'robots': len(fleet.robots),
            'streams': len(fleet.topics),
            'unencrypted': self._link.unencrypted or None,
            **self.drops,
        }
        dropped, self._drops_reported = (
            self.drops.total() - self._drops_reported,
            self.drops.total(),
        )
        if self.sim_time and not now_ns:
            yield status('link', WARN, 'waiting for /clock', values)
        elif self._link.problem:
            yield status('link', WARN, self._link.problem, values)
        elif dropped:
            yield status('link', WARN, f'dropped {dropped} unusable packets', values)
        elif not (fleet.topics or self._desk.hears_robots):
            yield status('link', WARN, 'waiting for packets', values)
        else:
            yield status('link', OK, 'receiving', values)
        yield from self._robots.statuses(now_ns)
        for topic, outlet in self._outlets.items():
            if topic in fleet.topics:
                report = outlet.status(topic, now_ns)
                report.values.extend(pairs(self._robots.topics.get(topic, {})))
                yield report
        yield from self._desk.statuses()

    def close(self) -> None:
        self._desk.close()
        for outlet in self._outlets.values():
            outlet.close()
        self._link.close()


def _kind_for(track: Track) -> type[Outlet | LatestOutlet | EveryOutlet]:
    description = track.description
    if description.latest is None:
        return Outlet
    if description.order:
        return EveryOutlet
    return SceneOutlet if description.latest.scene else LatestOutlet
