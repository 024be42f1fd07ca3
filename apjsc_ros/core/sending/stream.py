"""One signal on its way through a Sender."""

import math
from collections.abc import Callable, Sequence

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.sending.announcer import Announcer
from apjsc_ros.core.sending.delivery import Delivery
from apjsc_ros.core.sending.input_period import InputPeriod
from apjsc_ros.core.sending.link_watch import LinkWatch
from apjsc_ros.core.sending.outbox import Outbox
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.core.signal.rotation import align
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Forecast


class Stream:
    """Takes a signal's samples and leaves what has to be sent with its Sender.

    Get one from ``Sender.add_stream``.
    """

    def __init__(
        self,
        name: str,
        layout: Layout,
        settings: Settings,
        outbox: Outbox,
        widening: Callable[[float], int],
    ) -> None:
        self.name = name
        self.layout, self.settings = layout, settings
        self._outbox, self._widening = outbox, widening
        self._announcer = Announcer(name, outbox)
        self._period = InputPeriod()
        self._stamp_ns: int | None = None
        self._held: Held = ()
        self._heartbeat_ns = self._last_chance_ns = 0
        self.configure()

    @property
    def next_due_ns(self) -> int | None:
        """The stamp of the next sample that is needed, or None if every sample is.

        A driver may sleep until then. It must set ``slot``, since a stream that sees only some
        samples cannot measure the input period. Until the last packet is known to have
        arrived, the next slot is due, because a retry may have to go in it.
        """
        due_ns = self._policy.due_ns
        if due_ns is None or not self.forecast or self._stamp_ns is None or not self.settings.slot:
            return None
        next_slot = self._stamp_ns + round(self._period.ns)
        if self._delivery.is_open:
            return next_slot
        return max(next_slot, min(due_ns, self._heartbeat_ns))

    @property
    def tolerance(self) -> Tolerance:
        """The tolerance in force: the setting, widened while the byte budget binds."""
        return self._conditions.tolerance

    @property
    def believed(self) -> Forecast | None:
        """The forecast that the estimator has, as far as the sender can tell."""
        return self._delivery.believed

    @property
    def forecast(self) -> Forecast | None:
        """The last forecast that was made."""
        return self._delivery.forecast

    @property
    def slot_ns(self) -> float:
        return self._period.ns

    def configure(self, *, layout: Layout | None = None, settings: Settings | None = None) -> None:
        """Change the layout or the settings. The next sample is sent at once."""
        layout, settings = layout or self.layout, settings or self.settings
        self.layout, self.settings = layout, settings
        self._period.give(settings.slot)
        tolerance = Tolerance(settings.tolerances(layout), layout.rotations)
        heartbeat_ns = round(settings.heartbeat * SECOND)
        self._conditions = Conditions(settings, tolerance, heartbeat_ns, self._period.ns)
        self._policy = REGISTRY[settings.policy](self._conditions)
        self._watch = LinkWatch(self._conditions, self._outbox.recovery.link, self._widening)
        self._delivery = Delivery(self.name, self._outbox)
        self._announcer.invalidate()
        self._previous: Sequence[float] = ()

    def restart(self) -> None:
        """Start afresh on a new time axis. A stamp that steps back does this by itself."""
        self._stamp_ns = None
        self._announcer.run += 1
        self.configure()

    def update(
        self, stamp_ns: int, values: Sequence[float], held: Held = (), *, now_ns: int | None = None
    ) -> None:
        """Offer a sample. Call ``Sender.poll`` afterwards for the packets to send.

        ``stamp_ns`` is when it was measured, and a repeated one is ignored. ``now_ns`` is the
        time on the clock that ``Sender.poll`` is given, if that is another one.
        """
        if len(values) != len(self.layout.channels):
            raise InputError(f'{len(values)} values for {len(self.layout.channels)} channels')
        if type(stamp_ns) is not int:
            stamp_ns = _whole(stamp_ns)
        if self._stamp_ns is not None:
            gap = stamp_ns - self._stamp_ns
            if gap == 0:
                return
            if gap < 0:
                self.restart()
            else:
                self._period.add(gap, self._conditions.heartbeat_ns)
                self._conditions.slot_ns = self._period.ns
        self._stamp_ns = stamp_ns
        values = list(values) if type(values) is list else list(map(float, values))
        if self.layout.rotations:
            values = self._previous = align(values, self._previous or values, self.layout.rotations)

        if now_ns is None:
            now_ns = stamp_ns
        self._watch.note_input(stamp_ns, now_ns)
        if now_ns >= self._outbox.recovery.deadline_ns:
            self._outbox.recovery.expire(now_ns)
        policy, delivery, forecast = self._policy, self._delivery, self._delivery.forecast
        policy.observe(stamp_ns, values)
        if (
            forecast is None
            or stamp_ns > self._last_chance_ns
            or held != self._held
            or delivery.is_refused
        ):
            self._send(stamp_ns, values, held)
        elif delivery.needs_retry(now_ns):
            if policy.resends(stamp_ns, forecast):
                delivery.resend()
            else:
                self._send(stamp_ns, values, held)
        elif policy.is_due(stamp_ns, values, forecast):
            self._send(stamp_ns, values, held)

    def _send(self, stamp_ns: int, values: list[float], held: Held) -> None:
        if len(held) != len(self.layout.held):
            raise InputError(f'{len(held)} held values for {len(self.layout.held)} held fields')
        conditions, delivery = self._conditions, self._delivery
        self._watch.refresh(delivery.outgoing)
        announcement = self._announcer.cover(stamp_ns, values, held, self.layout, conditions)
        grid = announcement.description.grid
        forecast = self._policy.forecast(stamp_ns, values, grid, delivery.is_lost)
        if not conditions.tolerance.ratio(values, forecast.at(stamp_ns)) < 1:
            # The grid cannot express this sample, as when a float's last bit is a tolerance.
            forecast = Forecast.exact(grid, stamp_ns, values, conditions.widening)
        delivery.send(forecast, announcement, stamp_ns)
        self._held = held
        self._heartbeat_ns = stamp_ns + conditions.heartbeat_ns
        # An input after this is the last that still keeps the silence within a heartbeat.
        self._last_chance_ns = self._heartbeat_ns - math.ceil(0.9 * self._period.ns)


def _whole(stamp_ns: object) -> int:
    if not hasattr(stamp_ns, '__index__'):
        raise InputError(f'a stamp is a whole number of nanoseconds, not {stamp_ns!r}')
    return int(stamp_ns.__index__())
