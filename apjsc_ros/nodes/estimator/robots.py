"""What the base can measure of each robot's link and of each topic's bytes, for the diagnostics."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.fleet import Fleet, Robot
from apjsc_ros.core.flows.estimate.clock import SyncedClock
from apjsc_ros.core.flows.estimate.track import ForecastTrack
from apjsc_ros.core.flows.track import OVERDUE, Track
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.nodes.links.base import Downlink
from apjsc_ros.nodes.runtime.diagnostics import OK, STALE, Averages, status


class Robots:
    """It works when a report is due, from counts that cost a packet next to nothing.

    Attributes:
        topics: The values that belong in each topic's status, as of the last ``statuses``.
    """

    def __init__(self, fleet: Fleet, link: Downlink, timeout_ns: int | None) -> None:
        self.topics: dict[str, dict[str, object]] = {}
        self._fleet, self._link, self._timeout_ns = fleet, link, timeout_ns
        self._robot_bytes, self._topic_bytes = Averages(), Averages()

    def statuses(self, now_ns: int) -> Iterator[DiagnosticStatus]:
        robots, topics = self._fleet.robots, self._fleet.topics
        tracks = {
            source: [track for each in robot.receiver.tracks.values() for track in each]
            for source, robot in robots.items()
        }
        sources = {track: source for source, each in tracks.items() for track in each}
        feeders = {
            topic: sources[max(known, key=lambda track: track.heard_ns)]
            for topic, each in topics.items()
            if (known := [track for track in each if track in sources])
        }
        live = {
            source for source in robots if self._is_live(robots[source], tracks[source], now_ns)
        }
        # One that has restarted under another address is no longer missed.
        listed = live | set(feeders.values())
        names = _names({source: robot for source, robot in robots.items() if source in listed})

        rates = self._topic_bytes.of({topic: _take(each) for topic, each in topics.items()})
        self.topics = {
            topic: {'robot': names[source], 'bytes_per_second': round(rates[topic])}
            for topic, source in feeders.items()
        }
        rates = self._robot_bytes.of({source: _take([robot]) for source, robot in robots.items()})
        protections = self._link.protections({robots[source].namespace for source in live})
        for source, name in names.items():
            robot = robots[source]
            values: dict[str, object] = {'bytes_per_second': round(rates[source])}
            if source in live:
                values |= {'loss': robot.receiver.loss, **_timing(tracks[source], now_ns)}
                values['protection'] = protections.get(robot.namespace)
                yield status(f'link {name}', OK, 'receiving', values)
            else:
                silence = f'nothing heard for {(now_ns - robot.heard_ns) / SECOND:.0f} s'
                yield status(f'link {name}', STALE, silence, values)

    def _is_live(self, robot: Robot, tracks: list[Track], now_ns: int) -> bool:
        return any(now_ns - robot.heard_ns <= each.timeout_ns(self._timeout_ns) for each in tracks)


def _take(payers: list[Track] | list[Robot]) -> float:
    total = 0.0
    for payer in payers:
        total, payer.spent = total + payer.spent, 0
    return total


def _names(robots: Mapping[Hashable, Robot]) -> dict[Hashable, str]:
    """Name each by its namespace, or else by the address that it first came from."""
    names, seen = {}, Counter[str]()
    for source, robot in robots.items():
        match robot.namespace, source:
            case '', (str(host), int(port), *_):
                name = f'[{host}]:{port}' if ':' in host else f'{host}:{port}'
            case namespace, _:
                name = namespace or '/'
        seen[name] += 1
        names[source] = f'{name} ({seen[name]})' if seen[name] > 1 else name
    return names


def _timing(tracks: list[Track], now_ns: int) -> dict[str, object]:
    """Only fresh forecasts are timed. The least of their figures has least of the robot's in it."""
    clocks = [
        track.clock
        for track in tracks
        if isinstance(track, ForecastTrack)
        and isinstance(track.clock, SyncedClock)
        and not track.description.rests
        and now_ns - track.heard_ns <= OVERDUE * track.silence_ns
    ]
    waits = [max(0, clock.lags.last_lag_ns - clock.lags.offset_ns) / SECOND for clock in clocks]
    delays = [clock.delay_ns / SECOND for clock in clocks if clock.delay_ns]  # 0 is not yet known
    return {'delay': min(delays, default=None), 'queue_wait': min(waits, default=None)}
