"""What the flows of one end have in common."""

from apjsc_ros.core.flows.announcement import Tags
from apjsc_ros.core.flows.keep_alive import KeepAlive
from apjsc_ros.core.flows.widening import Widening
from apjsc_ros.core.link.connection import Connection


class Shared:
    def __init__(self, connection: Connection, first_tag: int | None = None) -> None:
        self.connection, self.tags = connection, Tags(first_tag)
        self.keep_alive = KeepAlive(connection.recovery)
        self.widening = Widening(connection)
        connection.scheduler.add(self.keep_alive)
