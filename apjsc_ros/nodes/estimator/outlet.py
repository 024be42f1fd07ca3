"""One topic of estimates inside the estimator."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.errors import PacketError
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.track import OVERDUE, Estimate, Track, current
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages.merge import merge_elements, merge_joints
from apjsc_ros.nodes.estimator.item import ItemOutlet
from apjsc_ros.nodes.estimator.output import Output
from apjsc_ros.nodes.runtime.diagnostics import OK, STALE, WARN, span, status
from apjsc_ros.nodes.runtime.node import PipelineNode
from apjsc_ros.nodes.runtime.quality import asked, quality_values, shortfall


class Outlet:
    """Publishes the items that have not timed out, together where their type allows."""

    def __init__(self, node: PipelineNode, output: Output, timeout_ns: int | None) -> None:
        self._node, self.output, self._timeout_ns = node, output, timeout_ns
        self._items: dict[str, ItemOutlet] = {}
        self._tracks: list[Track] = []
        self._timed_out = False

    def publish(self, tracks: list[Track], now_ns: int, stamp_ns: int, shared: bool) -> None:
        if tracks is not self._tracks:
            self._regroup(tracks)
        live, is_refused = [], False
        for item in self._items.values():
            track = item.track = current(item.tracks)
            item.estimate = None
            if track.refusal:
                is_refused = True
            elif estimate := track.estimate(now_ns, self._timeout_ns, shared):
                item.estimate = estimate
                live.append((item, estimate))
        if bool(live) == self._timed_out and not is_refused:
            self._note_timeout(not live)
        if len(self._items) == len(live) == 1 and (data := live[0][0].serialised(stamp_ns)):
            self.output.publish_bytes(data)
        else:
            self._publish_messages(live, stamp_ns)

    def status(self, name: str, now_ns: int) -> DiagnosticStatus:
        """Report on the item that is worst off."""
        live = [(item, item.estimate) for item in self._items.values() if item.estimate]
        refusal = self.output.review([item.track for item in self._items.values()])
        if not live:
            silence = (now_ns - max(track.heard_ns for track in self._tracks)) / SECOND
            values = {'age_of_information': silence}
            if refusal:
                return status(name, WARN, refusal, values)
            return status(name, STALE, 'timed out: publishing stopped', values)

        def share(pair: tuple[ItemOutlet, Estimate]) -> float:
            quality = pair[0].track.quality(now_ns)
            return quality.share if quality else 2.0

        track = min(live, key=share)[0].track
        quality, problem = track.quality(now_ns), self._problem([item for item, _ in live], now_ns)
        descriptions = (item.track.description for item, _ in live)
        figures = {
            'items': len(live) if any(self._items) else None,
            'worst_item': track.description.item or None,
            'age_of_information': max(estimate.age_ns for _, estimate in live) / SECOND,
            'tolerance': asked((each.grid.tolerances, each.domains) for each in descriptions),
            'tolerance_in_force': span(tuple(x for _, each in live for x in each.tolerances)),
            'last_error_in_tolerances': track.last_error,
            'delay': track.clock.delay_ns / SECOND,
            **quality_values(quality, track.description.grid.tolerances),
        }
        problem = refusal or problem or shortfall(quality)
        return status(name, WARN if problem else OK, problem or 'publishing', figures)

    def close(self) -> None:
        self.output.close()

    def _publish_messages(self, live: list[tuple[ItemOutlet, Estimate]], stamp_ns: int) -> None:
        filled = []
        for item, estimate in live:
            try:
                if message := item.message(self.output, estimate, stamp_ns):
                    filled.append((estimate.age_ns, item.array, message))
                    if len(self._items) == 1 and self.output.takes(message):
                        item.cut_stencil(message, estimate, stamp_ns)
            except PacketError as error:
                item.track.refuse(error)
                self._node.drop(error)
        for message in [filled[0][2]] if len(filled) == 1 else self._merged(filled):
            self.output.publish(message)

    def _problem(self, live: list[ItemOutlet], now_ns: int) -> str:
        if any(sum(now_ns - t.heard_ns < t.silence_ns for t in item.tracks) > 1 for item in live):
            return 'more than one sender has this name; following the newest'
        if any(item.track.forecast.widening for item in live):
            return "the link's rate or the robot's byte budget binds, so the tolerance is widened"
        if all(now_ns - item.track.heard_ns > OVERDUE * item.track.silence_ns for item in live):
            return 'a heartbeat is overdue: holding'
        return ''

    def _regroup(self, tracks: list[Track]) -> None:
        groups: dict[str, list[ForecastTrack]] = {}
        for track in (track for track in tracks if isinstance(track, ForecastTrack)):
            groups.setdefault(track.description.item, []).append(track)
        self._items = {
            name: self._items.get(name) or ItemOutlet(each) for name, each in groups.items()
        }
        for name, item in self._items.items():
            item.tracks = groups[name]
            if len(groups) > 1:  # another item may give the publisher another type
                item.drop_stencil()
        self._tracks = tracks

    def _merged(self, filled: list[tuple[int, str, Any]]) -> list[Any]:
        """Items of another type than the publisher's are those of an earlier start."""
        filled = [each for each in filled if self.output.takes(each[2])]
        if filled and (array := filled[0][1]) and all(each[1] == array for each in filled):
            return [merge_elements([message for _, _, message in filled], array)]
        if filled and isinstance(getattr(filled[0][2], 'name', None), list):
            return merge_joints([each[2] for each in sorted(filled, key=lambda each: each[0])])
        return [message for _, _, message in filled]

    def _note_timeout(self, timed_out: bool) -> None:
        self._timed_out, logger, topic = timed_out, self._node.get_logger(), self.output.topic
        if timed_out:
            logger.warning(f'{topic} timed out: publishing stopped')
        else:
            logger.info(f'{topic} is back')
