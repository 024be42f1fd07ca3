"""What the flows of one end have in common."""

from apjsc_ros.core.flows.announcement import Tags
from apjsc_ros.core.flows.keep_alive import KeepAlive
from apjsc_ros.core.flows.widening import Widening
from apjsc_ros.core.link.connection import Connection

U32 = 2**32 - 1  # the longest time that a description holds


class Shared:
    def __init__(self, connection: Connection, first_tag: int | None = None) -> None:
        self.connection, self.tags = connection, Tags(first_tag)
        self.keep_alive = KeepAlive(connection.recovery)
        self.widening = Widening(connection)
        connection.scheduler.add(self.keep_alive)

    def counters(self, run: int, silence_ns: float) -> tuple[int, int, int, int, int]:
        """Return the next description's session, generation, run, silence and delay."""
        link, silence_ms = self.connection, min(U32, round(silence_ns / 1e6))
        delay_us = min(U32, round(link.path.delays_ns[0]) // 1000)
        return link.session, self.tags.count + 1, run, silence_ms, delay_us
