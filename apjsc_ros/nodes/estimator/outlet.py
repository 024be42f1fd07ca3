"""One estimate topic inside the estimator."""

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.publisher import Publisher

from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.receiving.track import OVERDUE, Estimate, Track
from apjsc_ros.core.signal.layout import SECOND, Layout
from apjsc_ros.core.wire.description import Description
from apjsc_ros.messages import Filler, load_type, shaped_message
from apjsc_ros.nodes.runtime.diagnostics import OK, STALE, WARN, span, status
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.runtime.quality import quality_values, shortfall


def make_filler(description: Description) -> Filler:
    """Return a filler for a stream from the link, or raise PacketError if it cannot have one."""
    layout = description.layout
    if not layout.type:  # a driver with no ROS sends bare channels
        names = tuple(f'data[{index}]' for index in range(len(layout.channels)))
        layout = Layout(names, (), 'std_msgs/msg/Float64MultiArray', (), (('data', len(names)),))
    try:
        filler = Filler(layout, shaped_message(layout))
        filler.fill(0, description.grid.base, description.held)
    except InputError as error:
        raise PacketError(f'{description.name}: {error}', 'refused') from None
    return filler


class Outlet:
    def __init__(self, node: PipelineNode, topic: str) -> None:
        self._node, self._topic = node, topic
        self._publisher: Publisher | None = None
        self._filler: Filler | None = None
        self._description: Description | None = None
        self._estimate: Estimate | None = None
        self._timed_out = False

    def publish(self, track: Track, estimate: Estimate | None, stamp_ns: int) -> None:
        if (estimate is None) != self._timed_out:
            self._timed_out = estimate is None
            if self._timed_out:
                self._node.get_logger().warning(f'{self._topic} timed out: publishing stopped')
            else:
                self._node.get_logger().info(f'{self._topic} is back')
        self._estimate = estimate
        if estimate is None:
            return
        if track.description is not self._description:
            self._prepare(track.description)
        if self._filler is not None and self._publisher is not None:
            self._publisher.publish(self._filler.fill(stamp_ns, estimate.values, estimate.held))

    def close(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None

    def status(self, tracks: list[Track], track: Track, now_ns: int) -> DiagnosticStatus:
        estimate, silence = self._estimate, (now_ns - track.heard_ns) / SECOND
        if estimate is None:
            values = {'age_of_information': silence}
            return status(self._topic, STALE, 'timed out: publishing stopped', values)
        level, message, quality = WARN, 'publishing', track.quality(now_ns)
        if self._filler is None:
            message = 'its messages cannot be published; see the log'
        elif sum(now_ns - each.heard_ns < each.silence_ns for each in tracks) > 1:
            message = 'more than one sender has this name; following the newest'
        elif track.forecast.widening:
            message = "the robot's byte budget binds, so the tolerance is widened"
        elif silence * SECOND > OVERDUE * track.silence_ns:
            message = 'a heartbeat is overdue: holding'
        elif shortfall(quality):
            message = shortfall(quality)
        else:
            level = OK
        figures = {
            'age_of_information': estimate.age_ns / SECOND,
            'tolerance_in_force': span(estimate.tolerances),
            'last_error_in_tolerances': track.last_error,
            'delay': track.clock.delay_ns / SECOND,
            **quality_values(quality, track.description.grid.tolerances),
        }
        return status(self._topic, level, message, figures)

    def _prepare(self, description: Description) -> None:
        old, self._description = self._description, description
        if (
            old
            and self._filler
            and (old.layout, old.held) == (description.layout, description.held)
        ):
            return
        self._filler = None
        try:
            filler = make_filler(description)
            kind = load_type(filler.layout.type)
            if self._publisher is None or self._publisher.msg_type is not kind:
                self._open(kind)
            self._filler = filler
        except PacketError as error:
            self._node.drop(error)

    def _open(self, kind: type) -> None:
        self.close()
        try:
            self._publisher = self._node.create_plain_publisher(kind, self._topic, 10)
        except Exception as error:  # the middleware's refusals have no public type
            raise PacketError(f'cannot publish {self._topic}: {error}', 'refused') from None
        self._node.get_logger().info(f'publishing {self._topic} ({kind.__name__})')
