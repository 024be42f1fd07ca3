"""One topic beside its estimate."""

from collections.abc import Callable, Iterator
from functools import partial

from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.messages import load_type
from apjsc_ros.messages.cdr import Reading
from apjsc_ros.messages.flatten import AbsentError
from apjsc_ros.messages.reader import TopicReader
from apjsc_ros.nodes.monitor.comparison import Comparison
from apjsc_ros.nodes.runtime.discovery import DEPTH, Follower, decode
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import PipelineNode

MEMORY = 60 * SECOND  # after which an item that has left is forgotten

Readings = list[tuple[str, Reading]]


class _Reading:
    """Passes on the items of each message."""

    depth = DEPTH

    def __init__(self, settings: Settings, take: Callable[[Readings, int], None]) -> None:
        self._settings, self._take = settings, take

    def start(self, type_name: str, latched: bool) -> None:
        self.type, self.reader = type_name, TopicReader(type_name, self._settings)
        self._decode, self._used = partial(decode, load_type(type_name)), False

    def take(self, data: bytes, published_ns: int) -> bool:
        if readings := self.reader.read_bytes(data, self._decode):
            self._used = True
            self._take(readings, published_ns)
        elif not self._used and (unmatched := self.reader.unmatched):
            raise AbsentError(unmatched)
        return bool(readings)


class Watch:
    """Use it under the node's lock, but for ``check``.

    Attributes:
        samples, seconds: How many messages of the topic were of use, and over how long.
        estimates, estimate_ns: How many have come, and the time of the last.
    """

    def __init__(
        self, node: PipelineNode, inputs: Inputs, topic: str, type_name: str, settings: Settings
    ) -> None:
        self.samples = self.estimates = self._first_ns = 0
        self.seconds = 0.0
        self.estimate_ns: int | None = None
        self._node, self._settings = node, settings
        self._comparisons: dict[str, Comparison] = {}  # by item
        self._signal = _Reading(settings, self._take_signal)
        self._followers = [
            Follower(node, inputs, name, type_name, consumer, essential=True)
            for name, consumer in (
                (topic, self._signal),
                (topic + '/estimate', _Reading(settings, self._take_estimate)),
            )
        ]

    @property
    def type(self) -> str:
        return self._signal.type

    @property
    def problem(self) -> str:
        return next((each.problem for each in self._followers if each.problem), '')

    def check(self) -> float:
        """Follow the publishers. Return the seconds until the next look."""
        return min([follower.check() for follower in self._followers])

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        for comparison in self._comparisons.values():
            comparison.measure = None

    def pairs(self) -> Iterator[tuple[Sample, list[float], Tolerance]]:
        """Yield the signal, its estimate and its tolerance, at each instant not yet compared."""
        for comparison in self._comparisons.values():
            for sample, estimate in comparison.pairs():
                layout = sample.layout
                if comparison.measure is None or comparison.measure[0] is not layout:
                    comparison.measure = layout, self._settings.measure(layout, sample.values)
                yield sample, estimate, comparison.measure[1]

    def sweep(self) -> None:
        for item, comparison in list(self._comparisons.items()):
            if abs(self._node.ros_now_ns() - comparison.heard_ns) > MEMORY:
                del self._comparisons[item]
                self._signal.reader.forget(item)

    def _take_signal(self, readings: Readings, published_ns: int) -> None:
        self.samples += 1
        self._first_ns = self._first_ns or published_ns
        self.seconds = max(1, published_ns - self._first_ns) / SECOND
        for item, reading in readings:
            if item not in self._comparisons:
                self._comparisons[item] = Comparison()
            self._comparisons[item].add_signal(reading, published_ns, self._node.sim_time)

    def _take_estimate(self, readings: Readings, published_ns: int) -> None:
        self.estimates += 1
        self.estimate_ns = readings[0][1][0] or published_ns
        if not self._comparisons:
            return
        scope = self._signal.reader.scope
        values = {name: x for _, each in readings for name, x in zip(each[1].channels, each[2])}
        for item, comparison in self._comparisons.items():
            if scope(item) == scope(readings[0][0]):
                comparison.add_estimate(self.estimate_ns, values)
