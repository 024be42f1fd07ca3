"""A topic that the base reads, and sends to one robot."""

import time
from collections import Counter
from typing import Any

from apjsc_ros.core.errors import InputError, Refusal
from apjsc_ros.core.wire.ordered import MAX_QUEUED
from apjsc_ros.messages.types import load_type, type_hash
from apjsc_ros.nodes.estimator.commanding.way import Destination, Office, Way
from apjsc_ros.nodes.runtime.diagnostics import OK, WARN
from apjsc_ros.nodes.runtime.discovery import Follower, decode


class TopicWay(Way):
    depth = MAX_QUEUED

    def __init__(self, office: Office, name: str, destination: Destination) -> None:
        super().__init__(office, name, destination)
        self._follower = Follower(
            office.node,
            office.inputs,
            name,
            self._entry.settings.type,
            self,
            takes_stored=office.inputs.fast,  # otherwise their age is not known
            lossless=True,
        )
        self._kind: Any = None
        self._tally = Counter(sent=0, expired=0, refused=0)
        self._lost = 0  # of the present command's, those that are in the tally
        self._born_ns, self._is_latched = time.time_ns(), False
        self._is_free, self._fault = bool(office.settings.suffix), ''

    def start(self, type_name: str, latched: bool) -> None:
        self._is_latched = latched
        if (kind := load_type(type_name)) is not self._kind:
            self._count_losses(closing=True)
            if self._command is not None:
                self._office.commander.close(self._command)
            self._kind, self._lost, self._fault = kind, 0, ''
            self._open(type_name, type_hash(kind))

    def take(self, data: bytes, published_ns: int) -> bool:
        command, age_ns = self._command, self._age_ns()
        if command is None or self._refusal is Refusal.SAME_GRAPH:
            return True
        if age_ns is None:
            self._node.get_logger().info(f'{self.name}: not sending a message that was stored')
            return True
        self._tally['sent'] += 1
        try:
            data = self._for_robot(decode(self._kind, data)) if self._frame_prefix else data
            command.offer(data, time.monotonic_ns(), self._stamp_lead_ns(self._kind), age_ns)
        except InputError as error:
            self._note_mishap(str(error))
        self._office.flush()
        return True

    def close(self) -> None:
        self._count_losses(closing=True)
        self._follower.close()
        super().close()

    def _age_ns(self) -> int | None:
        """Return None for a stored message that an earlier estimator may have sent.

        The publisher's clock may be another computer's, so it counts only for a message that may
        have been stored, or held up by a stall.
        """
        published_ns, arrived_ns = self._office.inputs.times_ns
        now_ns, held_ns = time.time_ns(), self._office.stalls.held_ns(time.monotonic_ns())
        if self._is_latched and published_ns:
            return None if published_ns < self._born_ns else max(0, now_ns - published_ns)
        return max(0, now_ns - (arrived_ns or now_ns), min(held_ns, now_ns - published_ns))

    def _review(self, now_ns: int) -> None:
        # An estimate that has the same name gives way, and must not be read meanwhile.
        own = self._node.publishers
        self._is_free = self._is_free or all(each.topic_name != self.name for each in list(own))
        try:
            if self._is_free:
                self._follower.check()
        except InputError as error:
            self._fault = str(error)
        self._count_losses()

    def _count_losses(self, closing: bool = False) -> None:
        if (command := self._command) is None:
            return
        # The count can fall, when the robot says that it did get what was given up here.
        lost = command.lost + closing * command.pending
        news, self._lost = lost - self._lost, lost
        if self._refusal is not None:
            self._tally['refused'] += max(0, news)
        elif news:
            count = self._tally['expired'] = max(0, self._tally['expired'] + news)
            if news > 0:
                lifespan = command.order.lifespan_ms / 1000
                self._note_mishap(f'{count} expired: not at the robot within {lifespan:g} s')

    def _obstacle(self) -> str:
        return self._fault or super()._obstacle()

    def _counts(self) -> dict[str, object]:
        return {**self._tally, 'pending': self._command.pending if self._command else 0}

    def _state(self) -> tuple[bytes, str]:
        if (problem := self._follower.problem) and self._node.count_publishers(self.name):
            return WARN, problem
        if self._command is not None and self._command.is_accepted:
            return super()._state()
        return OK, problem or 'asking the robot'
