"""A node that hears every topic of a running robot for a while, as a sampler would read it."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.messages import load_type
from apjsc_ros.messages.delivery import is_static
from apjsc_ros.nodes.runtime.discovery import DEPTH, Follower
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode

LOOK = SECOND // 4  # between looks at the graph
SETTLED = SECOND  # with no new topic, after which discovery counts as done and the count begins
LONGEST_DISCOVERY = 10 * SECOND


@dataclass
class Heard:
    """One topic. ``problem`` says why it has no subscription, if that is not by choice."""

    name: str
    type: str
    ear: 'Callable[[Heard, bytes], None]'
    latched: bool = False
    problem: str = ''
    stored: list[bytes] = field(default_factory=list)  # latched, from before the count began
    depth = DEPTH

    def start(self, type_name: str, latched: bool) -> None:
        self.latched |= latched

    def take(self, data: bytes, published_ns: int) -> bool:
        self.ear(self, data)
        return True


class Listener(PipelineNode):
    """Passes each message to ``write`` with its time of arrival, and sends the robot nothing.

    Args:
        named: The topics to hear. With none, those whose type is ``wanted``.

    Attributes:
        topics: Those on the graph, even with no publisher, since a goal seldom has one.
        seconds: For how long the count has run.
    """

    def __init__(
        self,
        seconds: float,
        named: Collection[str],
        wanted: Callable[[str], bool],
        write: Callable[[Heard, int, bytes], None],
    ) -> None:
        super().__init__('apjsc_plan')
        self.topics: dict[str, Heard] = {}
        self.seconds = 0.0
        self._limit, self._named, self._wanted, self._write = seconds, named, wanted, write
        self._inputs = Inputs(self, True)
        self._followers: list[Follower] = []
        self._born_ns = self._news_ns = self._look_ns = time.monotonic_ns()
        self._epoch_ns = time.time_ns() - self._born_ns  # so that no change of the date matters
        self._start_ns: int | None = None

    def step(self) -> None:
        self._inputs.serve(STEP)
        now_ns = time.monotonic_ns()
        if now_ns >= self._look_ns:
            self._look(now_ns)
        if self._start_ns is not None:
            self.seconds = (now_ns - self._start_ns) / SECOND
            self.finished = self.seconds >= self._limit
        elif now_ns - self._born_ns > LONGEST_DISCOVERY or (
            self._followers and now_ns - self._news_ns > SETTLED
        ):
            self._start_ns, self.finished = now_ns, not self._followers
            for topic in self.topics.values():
                while topic.stored:
                    self._hear(topic, topic.stored.pop(0))

    def _look(self, now_ns: int) -> None:
        for name, types in self.get_topic_names_and_types():
            if name not in self.topics and self._is_the_robots(name):
                self._add(Heard(name, min(types), self._hear))
                self._news_ns = now_ns
        waits = [follower.check() for follower in self._followers]
        wait_ns = LOOK if self._start_ns is None else int(min(waits, default=1) * SECOND)
        self._look_ns = now_ns + wait_ns

    def _is_the_robots(self, name: str) -> bool:
        if self._named:
            return name in self._named
        ends = self.get_publishers_info_by_topic(name) + self.get_subscriptions_info_by_topic(name)
        return '/_' not in name and any(each.node_name != self.get_name() for each in ends)

    def _add(self, topic: Heard) -> None:
        """A camera may work only while it has a subscriber, so what is not wanted gets none."""
        self.topics[topic.name] = topic
        if self._named or self._wanted(topic.type):
            try:
                load_type(topic.type)
            except InputError as error:
                topic.problem = f'{error}; source its workspace'
                return
            self._followers.append(Follower(self, self._inputs, topic.name, topic.type, topic))

    def _hear(self, topic: Heard, data: bytes) -> None:
        if self._start_ns is not None:
            self._write(topic, self._epoch_ns + time.monotonic_ns(), data)
        elif topic.latched:  # static frames add up, and of all else the newest counts
            topic.stored = [*topic.stored[-DEPTH:], data] if is_static(topic.name) else [data]

    def _report(self) -> None:
        """Its own diagnostics would be taken for the robot's."""
