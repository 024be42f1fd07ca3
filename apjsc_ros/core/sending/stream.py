"""One signal on its way through a Sender."""

import math
from collections.abc import Sequence

from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.sending.announcer import Announcer
from apjsc_ros.core.sending.audit import Audit
from apjsc_ros.core.sending.delivery import Delivery
from apjsc_ros.core.sending.input_period import InputPeriod
from apjsc_ros.core.sending.input_watchdog import Driver, InputWatchdog
from apjsc_ros.core.sending.intake import Intake, check_sample
from apjsc_ros.core.sending.link_watch import LinkWatch
from apjsc_ros.core.sending.rest import Rest
from apjsc_ros.core.sending.sent import Announcement
from apjsc_ros.core.sending.shared_link import SharedLink
from apjsc_ros.core.sending.timers import Action, Timers
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.description import stream_id
from apjsc_ros.core.wire.forecast import Forecast

LONGEST_IDLE = SECOND // 200  # so that a change of a held value waits no longer
JUMP = 4  # tolerances; with a held value that changes, this means that it is another signal


class Stream:
    """Takes a signal's samples and leaves what has to be sent with its Sender.

    Get one from ``Sender.add_stream``.
    """

    def __init__(
        self, name: str, item: str, layout: Layout, settings: Settings, link: SharedLink
    ) -> None:
        self.name, self.id = name, stream_id(name, item)
        self.layout, self.settings, self._item = layout, settings, item
        self.timer_ns = math.inf  # when ``on_timer`` next has work
        self._link, self._outbox, self._recovery = link, link.outbox, link.outbox.recovery
        self._announcer = Announcer(name, item, link.outbox)
        self._period, self._watchdog = InputPeriod(), InputWatchdog()
        self._stamp_ns: int | None = None
        self._held: Held = ()
        self._heartbeat_ns = self._last_chance_ns = 0
        self._latitude = 0.0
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
    def idle_until_ns(self) -> float:
        """The time before which inputs would only be stored, on the clock of ``Sender.poll``."""
        inputs, due_ns, last_ns = (
            self._policy.idle_inputs,
            self._policy.due_ns,
            self._watchdog.last_ns,
        )
        if last_ns is None or self._stamp_ns is None or self._timers.stopped:
            return -math.inf
        if due_ns is not None and not self._delivery.has_failed:
            ahead_ns = min(due_ns, self._last_chance_ns, self._stamp_ns + LONGEST_IDLE)
            inputs = int((ahead_ns - self._stamp_ns) / self._period.ns)
        period_ns = min(self._period.ns, self._watchdog.period_ns)
        return last_ns + (inputs - 0.7) * period_ns if inputs > 1 else -math.inf

    @property
    def tolerance(self) -> Tolerance:
        """The tolerance in force: the setting, widened while the byte budget binds."""
        return self._conditions.tolerance

    @property
    def requested(self) -> Tolerance:
        return self._conditions.requested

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
        self._intake = Intake(layout, settings, self._latitude)
        self.layout, self.settings = layout, settings
        self._period.give(settings.slot)
        tolerance = Tolerance(settings.tolerances(layout, self._latitude), layout.rotations)
        heartbeat_ns = round(settings.heartbeat * SECOND)
        now = self._conditions = Conditions(settings, tolerance, heartbeat_ns, self._period.ns)
        self._watch = LinkWatch(now, self._outbox, self._link.widening)
        self._forget_history()
        self.audit = Audit(now, self._recovery, watching=self._policy.due_ns is None)
        self._delivery = Delivery(self.id, self._outbox, now, self._watch, self.audit)
        self._timers = Timers(now, self._delivery, self._outbox, self._watchdog)
        self._driver, self._rest = Driver(), Rest(now)
        self.timer_ns = self._decide_ns = math.inf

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
        layout, gap_ns = self.layout, 0
        if (
            type(stamp_ns) is not int
            or len(values) != len(layout.channels)
            or held != self._held
            or not self._intake.values
        ):
            stamp_ns = check_sample(layout, stamp_ns, values, held)
        if self._stamp_ns is not None:
            if (gap_ns := stamp_ns - self._stamp_ns) == 0:
                return
            if gap_ns < 0:
                self.restart()
            else:
                self._period.add(gap_ns, self._conditions.heartbeat_ns)
                self._conditions.slot_ns = self._period.ns
        if self._intake.in_metres and (latitude := self._intake.new_latitude(values)) is not None:
            self._latitude = latitude
            self.configure()
        domains = self._intake.linearizer.domains
        values, now_ns = self._intake.take(values), stamp_ns if now_ns is None else now_ns
        changed = held != self._held or self._intake.linearizer.domains is not domains
        if held != self._held and self._is_another_signal(stamp_ns, values, held):
            self._forget_history()
        self._stamp_ns, self._held = stamp_ns, held

        self._watch.note_input(stamp_ns, now_ns)
        self._watchdog.add(now_ns, gap_ns)
        if now_ns >= self._recovery.deadline_ns:
            self._recovery.expire(now_ns)
        copies, policy, self._decide_ns = 0, self._policy, math.inf
        if changed or not self._item or not self._stays_at_rest(stamp_ns, values, now_ns):
            policy.observe(stamp_ns, values)
            throttled = self._outbox.is_throttled and self._delivery.is_waiting
            self.audit.add_input(self._watch.local_ns(stamp_ns), stamp_ns, values, throttled)
            if policy.anticipates and not (changed or self._recovery.is_down):
                self._defer(stamp_ns)
                return
            if copies := self._decide(stamp_ns, values, changed, now_ns):
                self._send(stamp_ns, values)
        asleep_ns = self._sleep_ns(stamp_ns, gap_ns, bool(copies)) if self.settings.slot else 0
        self.timer_ns = self._timers.note_input(copies, asleep_ns, now_ns)

    def set_timer(self, now_ns: int) -> None:
        self.timer_ns = min(self._decide_ns, self._timers.next(now_ns)[0])

    def on_timer(self, now_ns: int) -> None:
        """Do what is due by ``now_ns``, and set ``timer_ns``."""
        if now_ns >= self._decide_ns:
            assert self._stamp_ns is not None
            self._decide_ns, values = math.inf, self._intake.values
            if copies := self._decide(self._stamp_ns, values, False, now_ns):
                self._send(self._stamp_ns, values)
            self.timer_ns = self._timers.note_input(copies, 0, now_ns)
            if self.timer_ns > now_ns:
                return
        due_ns, action = self._timers.next(now_ns)
        if due_ns <= now_ns:
            if action is Action.HOLD:
                self._decide_ns, urgent = math.inf, not self._ends_near_input()
                self._timers.note_stop(self._hold(), urgent, now_ns)
            else:
                self._timers.note_repeat()
                self._delivery.resend()
        self.set_timer(now_ns)

    def _defer(self, stamp_ns: int) -> None:
        """Leave the decision until a packet can leave, when there may be a newer input."""
        self._timers.note_undecided()
        if self._policy.idle_inputs and stamp_ns <= self._last_chance_ns:
            self.timer_ns = self._watchdog.deadline_ns
        else:
            self.timer_ns = self._decide_ns = self._outbox.paced_ns

    def _decide(self, stamp_ns: int, values: list[float], changed: bool, now_ns: int) -> int:
        """Return how many copies of a new forecast this input calls for."""
        policy, delivery, forecast = self._policy, self._delivery, self._delivery.forecast
        if forecast is None:
            return 1
        forced = changed or stamp_ns > self._last_chance_ns or delivery.is_refused
        if policy.anticipates and not self._recovery.is_down:
            copies = policy.copies_due(
                stamp_ns, values, forecast, lambda: delivery.candidates(self._held, now_ns)
            )
            return max(copies, forced or delivery.needs_heartbeat(now_ns))
        if forced or (self._timers.stopped and policy.due_ns is not None):
            return 1
        if not delivery.needs_retry(now_ns):
            return policy.is_due(stamp_ns, values, forecast)
        if not policy.resends(stamp_ns, forecast):
            return 1
        delivery.resend()
        return 0

    def _forget_history(self) -> None:
        self._policy = REGISTRY[self.settings.policy](self._conditions)
        self._announcer.invalidate()

    def _is_another_signal(self, stamp_ns: int, values: list[float], held: Held) -> bool:
        """Say whether a change of held values, such as a frame, ends what the past can tell."""
        if (forecast := self.forecast) is None or not values:
            return False
        renamed = any(new != old and _is_text(new) for new, old in zip(held, self._held))
        return renamed or self._conditions.tolerance.ratio(values, forecast.at(stamp_ns)) > JUMP

    def _stays_at_rest(self, stamp_ns: int, values: list[float], now_ns: int) -> bool:
        """Say whether the estimator has these values already, and if so keep them alive there."""
        announcement = self._announcer.current
        if not (
            announcement
            and self._rest.holds(announcement, values)
            and self._delivery.is_confirmed(announcement, now_ns)
        ):
            return False
        if stamp_ns > self._last_chance_ns:
            self._link.keep_alive.add(announcement, now_ns)
            self._restart_heartbeat(stamp_ns)
        return True

    def _send(self, stamp_ns: int, values: list[float]) -> None:
        conditions, delivery, current = self._conditions, self._delivery, self._announcer.current
        self._watch.refresh()
        moving = current is not None and current.description.grid.moving
        paced = bool(self._outbox.spacing_ns)
        if self._item and moving and self._rest.has_begun(stamp_ns, values, paced):
            self._announcer.invalidate()
        announcement = self._cover(stamp_ns)
        grid = announcement.description.grid
        forecast = self._policy.forecast(stamp_ns, values, grid, delivery.is_lost)
        if not conditions.tolerance.ratio(values, forecast.at(stamp_ns)) < 1:
            # The grid cannot express this sample, as when a float's last bit is a tolerance.
            forecast = Forecast.exact(grid, stamp_ns, values, conditions.widening)
        size = delivery.send(forecast, announcement, stamp_ns)
        self._policy.note_size(size + len(announcement.data) * (announcement is not current), grid)
        self._restart_heartbeat(stamp_ns)

    def _restart_heartbeat(self, stamp_ns: int) -> None:
        self._heartbeat_ns = stamp_ns + self._conditions.heartbeat_ns
        # An input after this is the last that still keeps the silence within a heartbeat.
        self._last_chance_ns = self._heartbeat_ns - math.ceil(0.9 * self._period.ns)

    def _ends_near_input(self) -> bool:
        """Say whether the base is known to stay within the tolerance if no more arrives."""
        outgoing, forecast = self._delivery.outgoing, self.forecast
        assert outgoing is not None and forecast is not None
        end = forecast.at(forecast.origin_ns + forecast.horizon_ns)
        return bool(outgoing.arrived) and self.tolerance.ratio(self._intake.values, end) <= 1

    def _hold(self) -> bool:
        """Send the last input to the last bit, unless the newest forecast holds it already."""
        stamp_ns, forecast, values = self._stamp_ns, self.forecast, self._intake.values
        assert stamp_ns is not None and forecast is not None
        if forecast.holds(values) or self._place_of_rest():
            return False
        self._watch.refresh()
        announcement = self._cover(stamp_ns)
        grid, widening = announcement.description.grid, self._conditions.widening
        self._delivery.send(Forecast.exact(grid, stamp_ns, values, widening), announcement)
        return True

    def _cover(self, stamp_ns: int) -> Announcement:
        intake = self._intake
        state = (
            self._place_of_rest() or intake.values,
            self._held,
            self.layout,
            intake.linearizer.domains,
        )
        return self._announcer.cover(stamp_ns, *state, self._conditions)

    def _place_of_rest(self) -> Sequence[float]:
        """Return where an item rests, if a shared budget cannot afford to describe its noise."""
        current = self._announcer.current
        if self._outbox.spacing_ns and current and self._rest.holds(current, self._intake.values):
            return current.description.grid.base
        return ()

    def _sleep_ns(self, stamp_ns: int, gap_ns: int, sent: bool) -> int:
        """Return for how long a driver that heeds ``next_due_ns`` may now stay away."""
        due_ns = self._policy.due_ns
        if due_ns is None:
            return 0
        sleeps = self._driver.sleeps(gap_ns / self._period.ns, sent, self._delivery.is_open)
        return max(0, min(due_ns, self._heartbeat_ns) - stamp_ns) if sleeps else 0


def _is_text(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, tuple) and value else value, str)
