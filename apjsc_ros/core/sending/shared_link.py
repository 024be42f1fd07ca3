"""What the streams of one Sender have in common."""

from collections.abc import Callable
from typing import NamedTuple

from apjsc_ros.core.sending.keep_alive import KeepAlive
from apjsc_ros.core.sending.outbox import Outbox


class SharedLink(NamedTuple):
    outbox: Outbox
    keep_alive: KeepAlive
    widening: Callable[[float], int]  # by priority
