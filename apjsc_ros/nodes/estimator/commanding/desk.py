"""The estimator's part in commands: a thread that sends each as soon as it is published."""

import math
import threading
import time
from collections import deque
from collections.abc import Hashable, Iterator

from diagnostic_msgs.msg import DiagnosticStatus

from apjsc_ros.core.ends.commander import Commander
from apjsc_ros.core.ends.fleet import MAX_ROBOTS
from apjsc_ros.core.ends.peer import Send
from apjsc_ros.core.flows.message import MessageTrack
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.calls import ACTION, SERVICE, TOPIC, Letter, reply_stream
from apjsc_ros.nodes.estimator.commanding.action import ActionWay
from apjsc_ros.nodes.estimator.commanding.entries import declare_entries
from apjsc_ros.nodes.estimator.commanding.service import ServiceWay
from apjsc_ros.nodes.estimator.commanding.stalls import Stalls
from apjsc_ros.nodes.estimator.commanding.topic import TopicWay
from apjsc_ros.nodes.estimator.commanding.way import Destination, Office, Way
from apjsc_ros.nodes.runtime.calls import resolve
from apjsc_ros.nodes.runtime.diagnostics import Interval
from apjsc_ros.nodes.runtime.inputs import Inputs
from apjsc_ros.nodes.runtime.node import STEP, PipelineNode
from apjsc_ros.nodes.settings import EstimatorSettings

WAYS: dict[str, type[Way]] = {TOPIC: TopicWay, SERVICE: ServiceWay, ACTION: ActionWay}
FEW = 20  # ways that are checked at every step; of more, each is checked once a second


class Desk:
    """With no commands, services or actions it does nothing. Use it under the node's lock.

    Attributes:
        topics: The full names of those that it reads.
    """

    def __init__(self, node: PipelineNode, settings: EstimatorSettings) -> None:
        self.topics: set[str] = set()
        self._node, self._commander = node, Commander()
        self._entries = declare_entries(node.parameters, settings)
        if self._entries:
            inputs, stalls = Inputs(node, settings.fast_take), Stalls(time.monotonic_ns())
            self._office = Office(node, settings, inputs, self._commander, stalls, self._flush)
        self._ways: dict[tuple[str, str], Way] = {}  # by role and full name
        self._turns: deque[Way] = deque()
        self._replying: dict[tuple[str, str], list[ServiceWay]] = {}  # by namespace and stream
        self._robots: dict[str, str] = {}  # the namespace for each prefix that has ways
        self._inviting: dict[str, str] = {}  # the same, for those that have ever invited commands
        self._wakes_ns = -math.inf
        self._closed, self._failure = threading.Event(), list[BaseException]()
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def hears_robots(self) -> bool:
        return bool(self._commander.robots)

    def start(self) -> None:
        if self._entries:
            self._thread.start()

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure[0]

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(timeout=2)

    def receive(self, source: Hashable, namespace: str, packet: bytes, send: Send) -> bool:
        """As ``Commander.receive``."""
        if not self._entries:
            return False
        is_answer = self._commander.receive(source, namespace, packet, send, time.monotonic_ns())
        self._flush()
        return is_answer

    def take_reply(self, namespace: str, track: MessageTrack, shift_ns: int) -> None:
        """A call's id finds its way, even if the robot's hello has not come since an outage."""
        if not track.payload:
            return
        description, letter = track.description, Letter.decode(track.payload)
        for way in self._replying.get((namespace, description.name), ()):
            peers = self._commander.robots.get(way.destination.prefix, ())
            if way.awaits(letter) or any(peer.session == description.session for peer in peers):
                way.take_reply(letter, description, shift_ns)

    def statuses(self) -> Iterator[DiagnosticStatus]:
        return (way.status(time.monotonic_ns()) for way in self._ways.values())

    def _flush(self) -> None:
        self._commander.poll(time.monotonic_ns())
        if self._commander.next_poll_ns < self._wakes_ns:
            self._wakes_ns = -math.inf
            self._office.inputs.wake()

    def _run(self) -> None:
        commander, checks, sweeps = self._commander, Interval(), Interval()
        try:
            while not self._closed.is_set():
                with self._node.lock:
                    if sweeps.passed(1.0):
                        commander.sweep(time.monotonic_ns())
                    if checks.passed(STEP):
                        self._follow_robots()
                        self._check_some()
                    commander.poll(now_ns := time.monotonic_ns())
                    self._office.stalls.held_ns(now_ns)
                    wakes_ns = self._wakes_ns = min(commander.next_poll_ns, now_ns + STEP * SECOND)
                self._office.inputs.serve(max(0, wakes_ns - now_ns) / SECOND)
        except BaseException as error:
            self._failure.append(error)

    def _check_some(self) -> None:
        turns = self._turns
        for _ in range(max(min(len(turns), FEW), math.ceil(len(turns) * STEP))):
            turns[0].check(time.monotonic_ns())
            turns.rotate()

    def _follow_robots(self) -> None:
        """A robot that has invited commands keeps its ways through an outage of any length.

        Until one is heard they lead to the root, so that a command can wait for the only robot.
        """
        heard, inviting = self._commander.robots, self._inviting
        present = {prefix: peers[-1].namespace for prefix, peers in heard.items()}
        for prefix in present.keys() - inviting.keys():
            if any(peer.session is not None for peer in heard[prefix]):
                inviting[prefix] = present[prefix]
        for prefix in [each for each in inviting if each not in heard][
            : max(0, len(inviting) - MAX_ROBOTS)
        ]:
            del inviting[prefix]
        if (robots := present | inviting or {'': ''}) != self._robots:
            self._robots = robots
            self._lay_ways()

    def _lay_ways(self) -> None:
        wanted, ways = dict(self._destinations()), self._ways
        for key in [key for key, way in ways.items() if wanted.get(key) != way.destination]:
            ways.pop(key).close()
        self._replying = {}
        for (role, name), destination in wanted.items():
            if (role, name) not in ways:
                ways[role, name] = WAYS[role](self._office, name, destination)
            if isinstance(way := ways[role, name], ServiceWay):
                stream = reply_stream(destination.entry.settings.topic)
                self._replying.setdefault((destination.namespace, stream), []).append(way)
        self._turns = deque(ways.values())
        self.topics.clear()
        self.topics.update(name for role, name in ways if role == TOPIC)

    def _destinations(self) -> Iterator[tuple[tuple[str, str], Destination]]:
        """Where two robots would share a name, the one that is deeper comes later, and gets it."""
        for prefix, namespace in sorted(self._robots.items()):
            for entry in self._entries:
                try:
                    name = resolve(self._node, entry.role, entry.name_at_base(prefix))
                except Exception as error:  # rclpy's type for it is private
                    self._node.complain('robot', f'cannot command {prefix:.80}: {error!s:.200}')
                else:
                    yield (entry.role, name), Destination(entry, prefix, namespace)
