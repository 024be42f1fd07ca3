"""One start of one sampler, as the base commands it."""

import math
import random
from collections import deque
from collections.abc import Callable
from functools import partial

from apjsc_ros.core.ends.invitation import PERIOD
from apjsc_ros.core.errors import InputError, PacketError
from apjsc_ros.core.flows.ordered.stream import OrderedStream
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.link.connection import Connection
from apjsc_ros.core.link.limits import Limits
from apjsc_ros.core.link.route import MOST_DRIFT
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, message_layout
from apjsc_ros.core.wire.description import Order
from apjsc_ros.core.wire.hello import CLOCK_RANGE, MILLISECOND, Hello
from apjsc_ros.core.wire.packets import difference
from apjsc_ros.core.wire.records import TAGS

HELLOS = 4  # of which the quickest gives the clock, so that one which was held up does no harm
SILENCE = 3 * PERIOD  # after which another sampler of the robot is preferred
LONGEST_TURN = SECOND // 10  # for which a packet of the robot's may usually have a shared line
UNINVITED = Limits(max_bytes_per_second=250)  # it is only asked, so that both ends log the refusal
SETTINGS = Settings(delivery='every', heartbeat=5)  # a hello says that the robot is there

Send = Callable[[bytes], None]


class Peer:
    """
    Attributes:
        prefix: The robot's namespace at the base.
        namespace: The part of that which its key or its link gives it.
        session: From its hello. It is None for one that has invited no commands.
        timer_ns: When it is noted to be polled next.
        wake: Call it when that may have become sooner.
    """

    def __init__(
        self,
        namespace: str,
        prefix: str,
        connection: int,
        hello: Hello | None,
        generator: random.Random,
        wake: Callable[['Peer'], None],
    ) -> None:
        try:
            limits = Limits(hello.rate, hello.mtu, *hello[4:6]) if hello else UNINVITED
        except InputError as error:
            raise PacketError(f'a hello has limits that cannot be kept: {error}') from None
        self.namespace, self.prefix = namespace, prefix
        self.session = hello.session if hello else None
        self.link = Connection(limits, generator, lambda frame, now_ns: (), connection)
        self.link.congestion.turn_ns = min(LONGEST_TURN, limits.mtu * SECOND / limits.rate)
        self.heard_ns, self.timer_ns, self.wake = 0, math.inf, partial(wake, self)
        self.send: Send = lambda packet: None
        self._shared = Shared(self.link, generator.randrange(TAGS))
        self._hellos: deque[tuple[int, int]] = deque(maxlen=HELLOS)  # when it came, and its clock

    def note_hello(self, hello: Hello, now_ns: int) -> None:
        self._hellos.append((now_ns, hello.clock))

    def open(self, name: str, type_name: str, order: Order) -> OrderedStream:
        layout = message_layout(type_name)
        stream = OrderedStream(name, layout, SETTINGS, self._shared, order, self._deadline)
        self.link.scheduler.add(stream)
        return stream

    def close(self, stream: OrderedStream) -> None:
        self.link.remove(stream)
        self._shared.tags.withdraw(stream.id)

    def _deadline(self, expiry_ns: float) -> int:
        """Return a time that the robot's clock has surely reached by then.

        A hello left before it came, so this is early by that delay, and never late.
        """
        _, newest = self._hellos[-1]
        ahead = (
            difference(clock, newest, CLOCK_RANGE)
            + (expiry_ns - time_ns) * (1 - MOST_DRIFT) / MILLISECOND
            for time_ns, clock in self._hellos
        )
        return (newest + math.floor(max(ahead))) % CLOCK_RANGE
