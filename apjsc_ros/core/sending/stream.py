"""One signal on its way through a Sender."""

import math
from collections.abc import Callable, Sequence

from apjsc_ros.core.errors import InputError
from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.receiving.clock_map import Latency
from apjsc_ros.core.sending.announcer import Announcer
from apjsc_ros.core.sending.outbox import Outbox
from apjsc_ros.core.sending.recovery import OutgoingForecast
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.core.signal.rotation import align
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire import coding
from apjsc_ros.core.wire.forecast import Forecast, widening_factor

SLOT_MEMORY = 64  # inputs over which the input period is averaged
LEAST_SUCCESS = 0.25  # a learned p_s below this means an outage, which sending early cannot mend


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
        self.forecast: Forecast | None = None  # the last one made
        self._former: Forecast | None = None
        self._outbox, self._recovery, self._widening = outbox, outbox.recovery, widening
        self._announcer = Announcer(name, outbox)
        self._outgoing: OutgoingForecast | None = None
        self._stamp_ns: int | None = None
        self._held: Held = ()
        self._heartbeat_ns = self._last_chance_ns = 0
        self._slot_ns = settings.slot * SECOND if settings.slot else 1.0
        self._gaps, self._paused = 0, False
        self.configure()

    @property
    def next_due_ns(self) -> int | None:
        """The stamp of the next sample that is needed, or None if every sample is.

        A driver may sleep until then. It must set ``slot``, since a stream that sees only some
        samples cannot measure the input period. Until the last packet is known to have
        arrived, the next slot is due, because a retry may have to go in it.
        """
        due_ns, outgoing = self._policy.due_ns, self._outgoing
        if due_ns is None or outgoing is None or self._stamp_ns is None or not self.settings.slot:
            return None
        next_slot = self._stamp_ns + round(self._slot_ns)
        awaited = self._recovery.heard_ns is not None and self._recovery.deadline_ns < math.inf
        if awaited or outgoing.needs_retry or outgoing.announcement.refused:
            return next_slot
        return max(next_slot, min(due_ns, self._heartbeat_ns))

    @property
    def tolerance(self) -> Tolerance:
        """The tolerance in force: the setting, widened while the byte budget binds."""
        return self._conditions.tolerance

    @property
    def believed(self) -> Forecast | None:
        """The forecast that the estimator has, as far as the sender can tell."""
        outgoing = self._outgoing
        return (
            self._former
            if outgoing and (outgoing.lost or outgoing.sequence is None)
            else self.forecast
        )

    @property
    def slot_ns(self) -> float:
        return self._slot_ns

    def configure(self, *, layout: Layout | None = None, settings: Settings | None = None) -> None:
        """Change the layout or the settings. The next sample is sent at once."""
        self.layout, self.settings = layout or self.layout, settings or self.settings
        if self.settings.slot:
            self._slot_ns = self.settings.slot * SECOND
        self._tolerance = Tolerance(self.settings.tolerances(self.layout), self.layout.rotations)
        heartbeat_ns = round(self.settings.heartbeat * SECOND)
        self._conditions = Conditions(self.settings, self._tolerance, heartbeat_ns, self._slot_ns)
        self._policy = REGISTRY[self.settings.policy](self._conditions)
        self._announcer.invalidate()
        self._latency = Latency()
        self._previous: Sequence[float] = ()
        self.forecast = self._former = self._outgoing = None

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
            elif not self.settings.slot:
                self._measure_slot(gap)
        self._stamp_ns = stamp_ns
        values = list(values) if type(values) is list else list(map(float, values))
        if self.layout.rotations:
            values = self._previous = align(values, self._previous or values, self.layout.rotations)

        if now_ns is None:
            now_ns = stamp_ns
        self._latency.inputs.add(stamp_ns, now_ns)
        recovery, policy, outgoing, forecast = (
            self._recovery,
            self._policy,
            self._outgoing,
            self.forecast,
        )
        if now_ns >= recovery.deadline_ns:
            recovery.expire(now_ns)
        policy.observe(stamp_ns, values)
        if (
            outgoing is None
            or forecast is None
            or stamp_ns > self._last_chance_ns
            or held != self._held
            or (outgoing.announcement.refused and self.name not in self._outbox.waiting)
        ):
            self._send(stamp_ns, values, held)
        elif outgoing.needs_retry and now_ns >= recovery.retry_ns:
            if policy.resends(stamp_ns, forecast):
                outgoing.needs_retry = False
                self._outbox.waiting[self.name] = outgoing
            else:
                self._send(stamp_ns, values, held)
        elif policy.is_due(stamp_ns, values, forecast):
            self._send(stamp_ns, values, held)

    def _measure_slot(self, gap: int) -> None:
        # One long gap is a pause in the input. Two in a row are its new period.
        long = self._gaps > 0 and gap > self._conditions.heartbeat_ns and gap > 4 * self._slot_ns
        if long:
            self._paused, again = True, self._paused
            if not again:
                return
            self._gaps = 0
        self._paused = False
        if self._gaps < SLOT_MEMORY:
            self._gaps += 1
        self._slot_ns += (gap - self._slot_ns) / self._gaps
        self._conditions.slot_ns = self._slot_ns

    def _send(self, stamp_ns: int, values: list[float], held: Held) -> None:
        if len(held) != len(self.layout.held):
            raise InputError(f'{len(held)} held values for {len(self.layout.held)} held fields')
        conditions = self._refresh_conditions()
        announcement = self._announcer.cover(stamp_ns, values, held, self.layout, conditions)
        grid, last = announcement.description.grid, self._outgoing
        lost = last is not None and (last.lost or last.sequence is None)
        forecast = self._policy.forecast(stamp_ns, values, grid, lost)
        if not conditions.tolerance.ratio(values, forecast.at(stamp_ns)) < 1:
            # The grid cannot express this sample, as when a float's last bit is a tolerance.
            forecast = Forecast.exact(grid, stamp_ns, values, conditions.widening)
        self._former, self.forecast, self._held = self.believed, forecast, held
        self._outgoing = OutgoingForecast(announcement, coding.encode(forecast), stamp_ns)
        self._outbox.waiting[self.name] = self._outgoing
        self._heartbeat_ns = stamp_ns + conditions.heartbeat_ns
        # An input after this is the last that still keeps the silence within a heartbeat.
        self._last_chance_ns = self._heartbeat_ns - math.ceil(0.9 * self._slot_ns)

    def _refresh_conditions(self) -> Conditions:
        conditions, settings, link = self._conditions, self.settings, self._recovery.link
        if settings.channel_aware:
            learned = max(LEAST_SUCCESS, round(link.success_probability, 2))
            conditions.success_probability = settings.success_probability or learned
        # Waits for the budget vary, and reporting each would spend it on descriptions.
        if (last := self._outgoing) and last.sent_ns is not None and not conditions.widening:
            self._latency.packets.add(last.stamp_ns, last.sent_ns)
        conditions.delay_ns = link.delay_ns + self._latency.least_ns
        if (widening := self._widening(settings.priority)) != conditions.widening:
            conditions.widening = widening
            conditions.tolerance = self._tolerance.scaled(widening_factor(widening))
        return conditions


def _whole(stamp_ns: object) -> int:
    if not hasattr(stamp_ns, '__index__'):
        raise InputError(f'a stamp is a whole number of nanoseconds, not {stamp_ns!r}')
    return int(stamp_ns.__index__())
