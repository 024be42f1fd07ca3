"""What the flows of whole messages share, whether they carry the latest or every one."""

from abc import abstractmethod
from typing import Protocol

from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.flows.track import Estimate, Track
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Held, Layout, message_layout
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast, Grid

SHORT = 400  # bytes; a command or a status, which waits for no estimate
OUTAGE_SPACING = SECOND // 4  # between the attempts at a short message, so that it is soon there

State = tuple[tuple[float, ...], Held]


class MessageStream(Protocol):
    name: str
    layout: Layout
    settings: Settings
    type_hash: int


def payload_of(held: Held) -> bytes:
    return held[0] if held and isinstance(held[0], bytes) else b''


def describe(
    stream: MessageStream, shared: Shared, state: State | None, now_ns: int
) -> Description:
    """Return a stream's next description. It holds the ``state``, unless that is CDR."""
    layout, (values, held), link = stream.layout, state or ((), ()), shared.connection
    if state is None or layout.held == WHOLE_MESSAGE:
        layout, held = Layout((), type=layout.type), ()
    grid = Grid(now_ns, values, (EXACT,) * len(values), (), layout.rotations)
    timing = round(stream.settings.heartbeat * 1000), round(link.path.delays_ns[0] / 1000)
    counters = link.session, shared.tags.count + 1, 0
    return Description(
        stream.name, layout, held, grid, *counters, *timing, type_hash=stream.type_hash
    )


class MessageTrack(Track):
    """Shows one message at a time.

    Attributes:
        payload: Its CDR bytes, unless the description holds all of it.
        is_late: Whether it was so long on its way that it must not be used.
    """

    def __init__(self, description: Description) -> None:
        self.description, self.payload, self.is_late = description, b'', False
        self._lags = ClockMap()

    @property
    @abstractmethod
    def is_empty(self) -> bool:
        """Whether there is only the topic, and no message."""

    @property
    @abstractmethod
    def stamp_offset_ns(self) -> int | None:
        """What puts a stamp of the message on the receiver's clock, if it has stamps."""

    def age_ns(self, now_ns: int) -> int:
        """Return for how long the robot may have had a newer message."""
        return now_ns - self.heard_ns

    def estimate(self, now_ns: int, timeout_ns: int | None) -> Estimate | None:
        description, age_ns, silence_ns = (
            self.description,
            self.age_ns(now_ns),
            now_ns - self.heard_ns,
        )
        if self.is_empty or self.is_late or self.has_timed_out(silence_ns, timeout_ns, now_ns):
            return None
        if self.payload:
            layout = message_layout(description.layout.type)
            return Estimate([], (self.payload,), layout, age_ns, ())
        grid = description.grid
        values = Forecast(grid, grid.epoch_ns, []).at(grid.epoch_ns)
        return Estimate(values, description.held, description.layout, age_ns, grid.tolerances)
