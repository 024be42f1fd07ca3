"""What the flows of whole messages share, whether they carry the latest or every one."""

import math
from abc import abstractmethod

from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.flows.track import Estimate, Track
from apjsc_ros.core.link.flow import Flow
from apjsc_ros.core.settings import EXACT, Settings
from apjsc_ros.core.signal.clock_map import ClockMap
from apjsc_ros.core.signal.layout import SECOND, WHOLE_MESSAGE, Held, Layout, message_layout
from apjsc_ros.core.wire.description import Description
from apjsc_ros.core.wire.forecast import Forecast, Grid

SHORT = 400  # bytes; a command or a status, which waits for no estimate
OUTAGE_SPACING = SECOND // 4  # between the attempts at a short message, so that it is soon there

State = tuple[tuple[float, ...], Held]


def payload_of(state: State | None) -> bytes:
    return state[1][0] if state and state[1] and isinstance(state[1][0], bytes) else b''


class MessageStream(Flow):
    """It needs every message, and predicts nothing.

    Attributes:
        stamp_lead_ns: By how much the clock of the messages' stamps is ahead of the sender's.
    """

    next_due_ns, slot_ns = None, 1.0
    stamp_lead_ns: int | None = None
    type_hash = 0

    def __init__(self, name: str, layout: Layout, settings: Settings, shared: Shared) -> None:
        self.name = self.id = name
        self.layout, self.settings, self.priority = layout, settings, settings.priority
        self.latched, self._run, self._vouched_ns = False, shared.tags.count, -math.inf
        self._shared, self._link = shared, shared.connection

    def configure(self, *, layout: Layout | None = None, settings: Settings | None = None) -> None:
        if layout is not None and layout != self.layout:
            self.layout = layout
            self._drop_messages()
        self.settings = settings or self.settings
        self.priority = self.settings.priority

    def restart(self) -> None:
        """Stamps play no part here."""

    @abstractmethod
    def _drop_messages(self) -> None:
        """Give up those that wait, since a new layout would misread them."""

    @property
    def _heartbeat_ns(self) -> float:
        return self.settings.heartbeat * SECOND

    def _vouch(self, announcement: Announcement, now_ns: int) -> None:
        self._shared.keep_alive.add(announcement, now_ns)
        self._vouched_ns = now_ns

    def _describe(self, state: State | None, now_ns: int) -> Description:
        """Return the next description. It holds the ``state``, unless that is CDR."""
        layout, (values, held) = self.layout, state or ((), ())
        if state is None or layout.held == WHOLE_MESSAGE:
            layout, held = Layout((), type=layout.type), ()
        grid = Grid(now_ns, values, (EXACT,) * len(values), (), layout.rotations)
        counters = self._shared.counters(self._run, self._heartbeat_ns)
        return Description(self.name, layout, held, grid, *counters, type_hash=self.type_hash)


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
        description, age_ns = self.description, self.age_ns(now_ns)
        is_silent = self.has_timed_out(now_ns - self.heard_ns, timeout_ns, now_ns)
        if self.is_empty or self.is_late or is_silent:
            return None
        if self.payload:
            layout = message_layout(description.layout.type)
            return Estimate([], (self.payload,), layout, age_ns, ())
        grid = description.grid
        values = Forecast(grid, grid.epoch_ns, []).at(grid.epoch_ns)
        return Estimate(values, description.held, description.layout, age_ns, grid.tolerances)
