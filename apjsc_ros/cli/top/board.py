"""The latest report of each sampler and estimator, sorted into robots, streams and the rest."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

OK, WARN, ERROR, STALE = range(4)
LEVELS = ('OK', 'WARN', 'ERROR', 'STALE')
PATIENCE = 3.5  # seconds without a report, after which a node's figures are not shown
MEMORY = 60.0  # after which it is forgotten, as the base forgets a robot
# Nodes may have any name, so each end is known by a key in its status ``link``.
ENDS = {'fast_take': 'robot', 'robots': 'base'}
_TEXT = ('robot', 'worst_item', 'unencrypted', 'tolerance', 'tolerance_in_force', 'error_bound')


class Status(NamedTuple):
    node: str
    name: str
    level: int
    message: str
    values: Mapping[str, str]

    @property
    def state(self) -> str:
        return LEVELS[self.level]

    def number(self, key: str) -> float | None:
        try:
            number = float(self.values[key])
        except (KeyError, ValueError):
            return None
        return None if math.isnan(number) else number

    def plain(self) -> dict[str, object]:
        values = {key: self._typed(key) for key in self.values}
        return {'name': self.name, 'level': self.state, 'message': self.message, 'values': values}

    def _typed(self, key: str) -> object:
        """A name or a list stays text even where it looks like a number."""
        text, number = self.values[key], self.number(key)
        if key in _TEXT or number is None:
            return text if key in _TEXT else {'True': True, 'False': False}.get(text, text)
        return int(number) if text.isdecimal() and number < 2**53 else number


class Robot(NamedTuple):
    """One robot as one end sees it. ``link`` has its name."""

    end: str
    link: Status
    streams: list[Status]


class View(NamedTuple):
    robots: list[Robot]
    others: list[Status]

    def plain(self) -> dict[str, object]:
        robots = [
            {
                **link.plain(),
                'end': end,
                'node': link.node,
                'streams': [each.plain() for each in streams],
            }
            for end, link, streams in self.robots
        ]
        return {'robots': robots, 'others': [{**s.plain(), 'node': s.node} for s in self.others]}


class Board:
    """
    Attributes:
        grown: When a node last reported for the first time.
    """

    def __init__(self) -> None:
        self.grown = -math.inf
        self._reports: dict[str, tuple[float, str, list[Status]]] = {}  # when, which end, what

    def __len__(self) -> int:
        return len(self._reports)

    def take(self, statuses: Iterable[Status], now: float) -> None:
        """Take one message, which has all that its node has to say."""
        by_node = defaultdict(list)
        for each in statuses:
            name, level = each.name.partition(': ')[2], each.level if each.level <= STALE else ERROR
            by_node[each.node].append(each._replace(name=name or each.name, level=level))
        for node, report in by_node.items():
            keys = next((each.values for each in report if each.name == 'link'), ())
            if end := next((ENDS[key] for key in ENDS if key in keys), ''):
                self.grown = self.grown if node in self._reports else now
                self._reports[node] = now, end, report

    def view(self, now: float, names: Sequence[str] = ()) -> View:
        """Return what has one of ``names`` in its name, or all, in the order of names."""
        self._reports = {n: each for n, each in self._reports.items() if now - each[0] < MEMORY}
        robots, others = [], []
        for then, end, report in self._reports.values():
            own, rest = _at_base(report) if end == 'base' else _on_robot(report)
            if now - then > PATIENCE:
                own = [Robot(end, _silenced(robot.link, now - then), []) for robot in own]
                rest = [_silenced(each, now - then) for each in rest if each.name == 'link']
            robots += own
            others += rest
        if names:
            robots = [chosen for each in robots if (chosen := _choose(each, names))]
            others = [each for each in others if _matches(f'{each.node}: {each.name}', names)]
        robots.sort(key=lambda robot: (natural(robot.link.name), robot.end))
        return View(robots, sorted(others, key=lambda each: natural(f'{each.node} {each.name}')))


def natural(name: str) -> str:
    """Return a key by which robot2 comes before robot10."""
    return re.sub(r'\d+', lambda digits: digits[0].zfill(20), name)


def _on_robot(report: list[Status]) -> tuple[list[Robot], list[Status]]:
    link = next(each for each in report if each.name == 'link')
    robot = Robot('robot', link._replace(name=link.node.rpartition('/')[0] or '/'), [])
    rest: list[Status] = []
    for each in report:
        if each is not link:
            is_stream = each.name.startswith('/') and 'samples' in each.values
            (robot.streams if is_stream else rest).append(each)
    return [robot], rest


def _at_base(report: list[Status]) -> tuple[list[Robot], list[Status]]:
    robots = {
        name: Robot('base', each._replace(name=name), [])
        for each in report
        if (name := each.name.removeprefix('link ')) != each.name
    }
    rest: list[Status] = []
    for each in report:
        if not each.name.startswith('link '):
            robot = robots.get(each.values.get('robot', '')) if each.name[:1] == '/' else None
            (robot.streams if robot else rest).append(each)
    return list(robots.values()), rest


def _silenced(status: Status, seconds: float) -> Status:
    message = f'{status.node} has not reported for {seconds:.0f} s'
    return status._replace(level=STALE, message=message, values={})


def _choose(robot: Robot, names: Sequence[str]) -> Robot | None:
    if _matches(robot.link.name, names):
        return robot
    streams = [each for each in robot.streams if _matches(each.name, names)]
    return robot._replace(streams=streams) if streams else None


def _matches(name: str, wanted: Sequence[str]) -> bool:
    """A glob has to match the whole name, so that ``*/robot1`` leaves out robot10."""
    is_glob = re.compile(r'[*?]').search
    return any(fnmatchcase(name, each) if is_glob(each) else each in name for each in wanted)
