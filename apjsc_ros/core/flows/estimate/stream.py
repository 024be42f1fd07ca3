"""One signal on its way through a Sender."""

import math
from collections.abc import Sequence
from functools import partial

from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.estimate.announcer import Announcer
from apjsc_ros.core.flows.estimate.audit import Audit
from apjsc_ros.core.flows.estimate.delivery import Delivery
from apjsc_ros.core.flows.estimate.input_period import InputPeriod
from apjsc_ros.core.flows.estimate.input_watchdog import Driver, InputWatchdog
from apjsc_ros.core.flows.estimate.intake import Intake
from apjsc_ros.core.flows.estimate.link_watch import LinkWatch
from apjsc_ros.core.flows.estimate.rest import Rest
from apjsc_ros.core.flows.estimate.timers import Action, Timers
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.link.flow import Flow, Rank, Receipt
from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.domains import Domains
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, check_sample
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.description import stream_id
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.core.wire.records import Record

LONGEST_IDLE = SECOND // 200  # so that a change of a held value waits no longer
FIRST_PERIOD = 4 * SECOND  # of an item that has come once; its timeout then outlasts tf's 10 s
JUMP = 4  # tolerances; with a held value that changes, this means that it is another signal


class Stream(Flow):
    """Takes a signal's samples, and makes a forecast when one is needed and can leave.

    Get one from ``Sender.add_stream``.
    """

    def __init__(
        self, name: str, item: str, layout: Layout, settings: Settings, shared: Shared
    ) -> None:
        self.name, self.id = name, stream_id(name, item)
        self.layout, self.settings, self._item = layout, settings, item
        self._shared, self._link = shared, shared.connection
        self._announcer = Announcer(name, item, shared)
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
        if self._undecided or self._delivery.is_open:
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
        """The tolerance in force: the setting, widened while the link or the budget is full."""
        return self._conditions.tolerance

    @property
    def requested(self) -> Tolerance:
        return self._conditions.requested

    @property
    def domains(self) -> Domains:
        return self._intake.linearizer.domains

    @property
    def forecast(self) -> Forecast | None:
        """The last forecast that was made."""
        return self._delivery.forecast

    @property
    def refused(self) -> Refusal | None:
        """Why the base does not publish it. It then sends only keep-alives, which ask again."""
        announcement = self._announcer.current
        return announcement.refusal if announcement and announcement.is_barred else None

    @property
    def slot_ns(self) -> float:
        return self._period.ns

    @property
    def stamp_lead_ns(self) -> int | None:
        """By how much the freshest stamps are ahead of the clock of ``Sender.poll``."""
        return -self._watch.local_ns(0) if self._intake.values else None

    def configure(self, *, layout: Layout | None = None, settings: Settings | None = None) -> None:
        """Change the layout or the settings. The next sample is sent at once."""
        layout, settings = layout or self.layout, settings or self.settings
        self._intake = Intake(layout, settings, self._latitude)
        self.layout, self.settings = layout, settings
        self._period.give(settings.slot)
        tolerance = Tolerance(settings.tolerances(layout, self._latitude), layout.rotations)
        heartbeat_ns = round(settings.heartbeat * SECOND)
        now = self._conditions = Conditions(settings, tolerance, heartbeat_ns, self._period.ns)
        self._watch = LinkWatch(now, self._shared)
        self._forget_history()
        self.audit = Audit(now, self._link.path, watching=self._policy.due_ns is None)
        self._delivery = Delivery(self._link, now, self._watch, self.audit)
        self._timers = Timers(now, self._delivery, self._link, self._watchdog)
        self._driver, self._rest = Driver(), Rest(now)
        self.due_ns, self.priority, self.rank = math.inf, settings.priority, Rank.HEAVY
        self._undecided = self._changed = False  # the newest input, and whether it has to be sent
        self._error = 0.0  # in tolerances, that the newest forecast mends
        self._jump_ns: int | None = None  # of a jump, until the base is known to have heard of it
        self._held_back = 0  # inputs since the last decision, at which no packet could leave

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
        link, policy = self._link, self._policy
        if now_ns >= link.recovery.deadline_ns:
            link.recovery.expire(now_ns)
        self._changed |= changed
        is_refused = self.refused is not None
        if is_refused or (self._item and not self._changed and self._stays_at_rest(values, now_ns)):
            self._vouch(stamp_ns, now_ns)
            self._undecided = False
            self.due_ns = math.inf if is_refused else self._timers.note_input(0, 0, now_ns)
            return
        policy.observe(stamp_ns, values)
        is_open, self._undecided = link.is_open(now_ns), True
        self._held_back += not is_open
        self._shared.widening.note_input(self.patient, now_ns)
        bound = link.pace.bound if self._conditions.widening or not is_open else Cause.NONE
        self.audit.add_input(self._watch.local_ns(stamp_ns), stamp_ns, values, bound)
        # One that looks ahead decides when it is asked, by when there may be a newer input.
        self.patient = policy.anticipates and not link.recovery.is_down
        if is_open and not self.patient:
            self._decide(stamp_ns, gap_ns, now_ns)
        else:
            self._timers.note_undecided()
            self._schedule(now_ns)

    def record(self, room: int, now_ns: int) -> Record | None:
        delivery, timers = self._delivery, self._timers
        if self._undecided:
            assert self._stamp_ns is not None
            self._decide(self._stamp_ns, 0, now_ns)
        if self.due_ns <= now_ns:
            due_ns, action = timers.next(now_ns)
            if due_ns <= now_ns and action is Action.HOLD:
                urgent = not self._ends_near_input()
                timers.note_stop(self._hold(now_ns), urgent, now_ns)
            elif due_ns <= now_ns:
                timers.note_repeat()
                delivery.is_waiting = True
            self._schedule(now_ns)
        return delivery.record(now_ns) if delivery.is_waiting else None

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        delivery = self._delivery
        assert delivery.forecast is not None
        delivery.note_sent(record, receipt)
        attempt = delivery, delivery.forecast, delivery.announcement, bool(record.description)
        receipt.handlers[self] = partial(self._learn, *attempt)
        # A policy that does not look ahead retries, and so has to hear of each loss at once.
        receipt.wants_feedback |= self._jump_ns is not None or not (
            self.patient or self._link.recovery.is_clean
        )
        self.rank = Rank.BRIEF
        self._schedule(receipt.sent_ns)

    def _learn(
        self,
        delivery: Delivery,
        forecast: Forecast,
        announcement: Announcement,
        described: bool,
        receipt: Receipt,
        now_ns: int,
    ) -> None:
        delivery.learn(forecast, announcement, described, receipt)
        if receipt.arrived and self._jump_ns is not None and receipt.sent_ns >= self._jump_ns:
            self._jump_ns = None
        if announcement.refusal is not None and (newest := self._announcer.current):
            newest.inherit_bar(announcement)
        if announcement.missed:
            self.rank = Rank.HEAVY
        if forecast is self._delivery.forecast:
            self._schedule(now_ns)

    def _schedule(self, now_ns: int) -> None:
        if self._delivery.is_waiting:
            self.due_ns = now_ns
        elif not self._undecided:
            self.due_ns = self._timers.next(now_ns)[0]
        elif self._policy.idle_inputs and not self._is_forced:
            self.due_ns = self._watchdog.deadline_ns
        else:
            self.due_ns = now_ns

    @property
    def _is_forced(self) -> bool:
        is_overdue = self._stamp_ns is not None and self._stamp_ns > self._last_chance_ns
        return self._changed or is_overdue or self._delivery.is_missed

    def _decide(self, stamp_ns: int, gap_ns: int, now_ns: int) -> None:
        """Make a new forecast, if the newest input calls for one."""
        values, forecast = self._intake.values, self._delivery.forecast
        copies, error = self._copies_due(stamp_ns, values, now_ns), 0.0
        if forecast and (copies or self._held_back):
            error = self.tolerance.ratio(values, forecast.at(stamp_ns))
        if self._held_back and error > 1:
            self._shared.widening.note_outside(self._held_back, self.patient)
        if copies:
            if error > JUMP > self._error and not self._held_back:
                self._jump_ns = now_ns
            self._error = error
            self._send(stamp_ns, values, now_ns)
        self._undecided, self._changed, self._held_back = False, False, 0
        asleep_ns = self._sleep_ns(stamp_ns, gap_ns, bool(copies)) if self.settings.slot else 0
        self.due_ns = self._timers.note_input(copies, asleep_ns, now_ns)
        if self._delivery.is_waiting:
            self.due_ns = now_ns

    def _copies_due(self, stamp_ns: int, values: list[float], now_ns: int) -> int:
        policy, delivery, forecast = self._policy, self._delivery, self._delivery.forecast
        if forecast is None:
            return 1
        if self.patient and policy.anticipates:
            copies = policy.copies_due(
                stamp_ns, values, forecast, lambda: delivery.candidates(self._held, now_ns)
            )
            return max(copies, self._is_forced or delivery.needs_heartbeat(now_ns))
        if self._is_forced or (self._timers.stopped and policy.due_ns is not None):
            return 1
        if not delivery.needs_retry(now_ns):
            return policy.is_due(stamp_ns, values, forecast)
        delivery.is_waiting = policy.resends(stamp_ns, forecast)
        return not delivery.is_waiting

    def _forget_history(self) -> None:
        self._policy = REGISTRY[self.settings.policy](self._conditions)
        self._announcer.invalidate()

    def _is_another_signal(self, stamp_ns: int, values: list[float], held: Held) -> bool:
        """Say whether a change of held values, such as a frame, ends what the past can tell."""
        if (forecast := self.forecast) is None or not values:
            return False
        renamed = any(new != old and _is_text(new) for new, old in zip(held, self._held))
        return renamed or self._conditions.tolerance.ratio(values, forecast.at(stamp_ns)) > JUMP

    def _stays_at_rest(self, values: list[float], now_ns: int) -> bool:
        """Say whether the estimator has these values already, and the tolerance as it is now."""
        announcement, widening = self._announcer.current, self._shared.widening
        if self._conditions.widening:
            widening.review(now_ns)
            if not widening.steps(self.priority):
                return False
        return bool(
            announcement
            and self._rest.holds(announcement, values)
            and self._delivery.is_confirmed(announcement, now_ns)
        )

    def _vouch(self, stamp_ns: int, now_ns: int) -> None:
        if stamp_ns > self._last_chance_ns and (announcement := self._announcer.current):
            self._shared.keep_alive.add(announcement, now_ns)
            self._restart_heartbeat(stamp_ns)

    def _send(self, stamp_ns: int, values: list[float], now_ns: int) -> None:
        conditions, delivery, current = self._conditions, self._delivery, self._announcer.current
        self._watch.refresh()
        moving = current is not None and current.description.grid.moving
        if self._item and moving and self._rest.has_begun(stamp_ns, values):
            self._announcer.invalidate()
        announcement = self._cover(stamp_ns, now_ns)
        grid = announcement.description.grid
        forecast = self._policy.forecast(stamp_ns, values, grid, delivery.is_lost)
        if not conditions.tolerance.ratio(values, forecast.at(stamp_ns)) < 1:
            # The grid cannot express this sample, as when a float's last bit is a tolerance.
            forecast = Forecast.exact(grid, stamp_ns, values, conditions.widening)
        waited = self._held_back or (
            self.patient and self._link.pace.gathers_ns > (self._watchdog.last_ns or 0)
        )
        size = delivery.send(forecast, announcement, None if waited else stamp_ns)
        self._policy.note_size(size + len(announcement.data) * (announcement is not current), grid)
        self._restart_heartbeat(stamp_ns)

    def _restart_heartbeat(self, stamp_ns: int) -> None:
        self._heartbeat_ns = stamp_ns + self._conditions.heartbeat_ns
        # An input after this is the last that still keeps the silence within a heartbeat.
        self._last_chance_ns = self._heartbeat_ns - math.ceil(0.9 * self._period.ns)

    def _ends_near_input(self) -> bool:
        """Say whether the base is known to stay within the tolerance if no more arrives."""
        forecast = self.forecast
        assert forecast is not None
        end = forecast.at(forecast.origin_ns + forecast.horizon_ns)
        return self._delivery.has_arrived and self.tolerance.ratio(self._intake.values, end) <= 1

    def _hold(self, now_ns: int) -> bool:
        """Send the last input to the last bit, unless the newest forecast holds it already."""
        stamp_ns, forecast, values = self._stamp_ns, self.forecast, self._intake.values
        assert stamp_ns is not None and forecast is not None
        if self._item and self._period.ns == 1:  # it may be slow rather than gone
            self._conditions.slot_ns = FIRST_PERIOD
            self._announcer.invalidate()
        elif forecast.holds(values) or self._place_of_rest():
            return False
        self._watch.refresh()
        announcement = self._cover(stamp_ns, now_ns)
        grid, widening = announcement.description.grid, self._conditions.widening
        self._delivery.send(Forecast.exact(grid, stamp_ns, values, widening), announcement, None)
        return True

    def _cover(self, stamp_ns: int, now_ns: int) -> Announcement:
        intake = self._intake
        state = (
            self._place_of_rest() or intake.values,
            self._held,
            self.layout,
            intake.linearizer.domains,
        )
        return self._announcer.cover(stamp_ns, *state, self._conditions, now_ns)

    def _place_of_rest(self) -> Sequence[float]:
        """Return where an item rests, if the link cannot afford to describe its noise."""
        current = self._announcer.current
        if (
            self._link.pace.rate < math.inf
            and current
            and self._rest.holds(current, self._intake.values)
        ):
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
