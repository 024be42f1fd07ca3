"""One signal on its way through a Sender."""

import math
from collections.abc import Sequence
from functools import partial

from apjsc_ros.core.errors import Refusal
from apjsc_ros.core.flows.announcement import Announcement
from apjsc_ros.core.flows.estimate.announcer import Announcer
from apjsc_ros.core.flows.estimate.attempt import Attempt
from apjsc_ros.core.flows.estimate.audit import Audit
from apjsc_ros.core.flows.estimate.cadence import Cadence
from apjsc_ros.core.flows.estimate.delivery import Delivery
from apjsc_ros.core.flows.estimate.input_watchdog import InputWatchdog
from apjsc_ros.core.flows.estimate.intake import Intake
from apjsc_ros.core.flows.estimate.link_watch import LinkWatch
from apjsc_ros.core.flows.estimate.rest import Rest
from apjsc_ros.core.flows.estimate.timers import Timers
from apjsc_ros.core.flows.shared import Shared
from apjsc_ros.core.link.flow import Flow, Rank, Receipt
from apjsc_ros.core.policies import REGISTRY
from apjsc_ros.core.policies.base import Conditions
from apjsc_ros.core.settings import Settings
from apjsc_ros.core.signal.layout import SECOND, Held, Layout, check_sample
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.description import stream_id
from apjsc_ros.core.wire.forecast import Forecast
from apjsc_ros.core.wire.quality import Cause
from apjsc_ros.core.wire.records import Record

FIRST_PERIOD = 4 * SECOND  # of an item that has come once; its timeout then outlasts tf's 10 s
JUMP = 4  # tolerances; with a held value that changes, this means that it is another signal


class Stream(Flow):
    """Takes a signal's samples, and makes a forecast when one is needed and can leave.

    Get one from ``Sender.add_stream``.

    Attributes:
        conditions: They have the tolerance in force, which a full link or budget widens.
    """

    def __init__(
        self, name: str, item: str, layout: Layout, settings: Settings, shared: Shared
    ) -> None:
        self.name, self.id = name, stream_id(name, item)
        self.layout, self.settings, self._item = layout, settings, item
        self._shared, self._link = shared, shared.connection
        self.intake, self._watchdog = Intake(), InputWatchdog()
        self._announcer = Announcer(name, item, shared)
        self.configure()

    @property
    def next_due_ns(self) -> int | None:
        """The stamp of the next sample that is needed, or None if every sample is.

        A driver may sleep until then. It must set ``slot``, since a stream that sees only some
        samples cannot measure the input period. Until the last packet is known to have
        arrived, the next slot is due, because a retry may have to go in it.
        """
        return self._cadence.next_due_ns(self._policy, self._undecided)

    @property
    def idle_until_ns(self) -> float:
        return -math.inf if self._timers.stopped else self._cadence.idle_until_ns(self._policy)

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
        return self.intake.period.ns

    @property
    def stamp_lead_ns(self) -> int | None:
        """By how much the freshest stamps are ahead of the clock of ``Sender.poll``."""
        return -self._watch.local_ns(0) if self.intake.values else None

    def configure(self, *, layout: Layout | None = None, settings: Settings | None = None) -> None:
        """Change the layout or the settings. The next sample is sent at once."""
        layout, settings = layout or self.layout, settings or self.settings
        tolerance = Tolerance(settings.tolerances(layout, self.intake.latitude), layout.rotations)
        self.intake.configure(layout, settings)
        self.layout, self.settings, self.priority = layout, settings, settings.priority
        now = Conditions(settings, tolerance, round(settings.heartbeat * SECOND), self.slot_ns)
        self.conditions, self._watch, self._rest = now, LinkWatch(now, self._shared), Rest(now)
        self._forget_history()
        self.audit = Audit(now, self._link.path, watching=self._policy.due_ns is None)
        self._delivery = Delivery(self._link, now, self._watch, self.audit)
        self._timers = Timers(now, self._delivery, self._link, self._watchdog)
        self._cadence = Cadence(now, self.intake, self._delivery, self._watchdog)
        self.due_ns, self.rank = math.inf, Rank.HEAVY
        self._undecided = self._changed = False  # the newest input, and whether it has to be sent
        self._error = 0.0  # in tolerances, that the newest forecast mends
        self._jump_ns = math.inf  # of a jump, until the base is known to have heard of it
        self._held_back = 0  # inputs since the last decision, at which no packet could leave

    def restart(self) -> None:
        """Start afresh on a new time axis. A stamp that steps back does this by itself."""
        self.intake.has_stamp = False
        self._announcer.run += 1
        self.configure()

    def update(
        self, stamp_ns: int, values: Sequence[float], held: Held = (), *, now_ns: int | None = None
    ) -> None:
        """Offer a sample. Call ``Sender.poll`` afterwards for the packets to send.

        ``stamp_ns`` is when it was measured, and a repeated one is ignored. ``now_ns`` is the
        time on the clock that ``Sender.poll`` is given, if that is another one.
        """
        intake = self.intake
        stamp_ns, was_held = check_sample(self.layout, stamp_ns, values, held), intake.held
        if intake.has_stamp and stamp_ns <= intake.stamp_ns:
            if stamp_ns == intake.stamp_ns:
                return
            self.restart()
        if intake.has_left_latitude(values):
            self.configure()
        self._changed |= intake.take(stamp_ns, values, held)
        self.conditions.slot_ns = intake.period.ns
        now_ns = stamp_ns if now_ns is None else now_ns
        if held != was_held and self._is_another_signal(was_held):
            self._forget_history()
        self._watch.note_input(stamp_ns, now_ns)
        self._watchdog.add(now_ns, intake.gap_ns)
        self._shared.widening.review(now_ns)
        if self.refused is not None or (self._item and self._stays_at_rest(now_ns)):
            self._vouch(now_ns)
        else:
            self._observe(now_ns)

    def record(self, room: int, now_ns: int) -> Record | None:
        delivery, timers = self._delivery, self._timers
        if self._undecided:
            self._decide(now_ns)
        if self.due_ns <= now_ns:
            if timers.stop_ns <= min(now_ns, repeat_ns := timers.repeat_ns(now_ns)):
                urgent = not self._ends_near_input()
                timers.note_stop(self._hold(now_ns), urgent, now_ns)
            elif repeat_ns <= now_ns:
                timers.repeat()
            self._schedule(now_ns)
        return delivery.record(now_ns) if delivery.is_waiting else None

    def note_sent(self, record: Record, receipt: Receipt) -> None:
        attempt = self._delivery.note_sent(record, receipt)
        self.rank = Rank.BRIEF
        receipt.handlers[self] = partial(self._learn, attempt)
        # A policy that does not look ahead retries, and so has to hear of each loss at once.
        may_retry = not (self.patient or self._link.recovery.is_clean)
        receipt.wants_feedback |= self._jump_ns < math.inf or may_retry
        self._schedule(receipt.sent_ns)

    def _learn(self, attempt: Attempt, receipt: Receipt, now_ns: int) -> None:
        attempt.announcement.learn(attempt.described, receipt)
        if receipt.arrived and receipt.sent_ns >= self._jump_ns:
            self._jump_ns = math.inf
        if newest := self._announcer.current:
            newest.inherit_bar(attempt.announcement)
        if attempt.announcement.missed:
            self.rank = Rank.HEAVY
        if attempt.forecast is self._delivery.forecast:
            self._delivery.has_arrived |= bool(receipt.arrived)
            self._schedule(now_ns)

    def _observe(self, now_ns: int) -> None:
        """Show the newest input to the policy, which decides now or when a packet can leave."""
        link, stamp_ns, values = self._link, self.intake.stamp_ns, self.intake.values
        self._policy.observe(stamp_ns, values)
        is_open, self._undecided = link.is_open(now_ns), True
        self._held_back += not is_open
        self._shared.widening.note_input(self.patient)
        bound = link.pace.bound if self.conditions.widening or not is_open else Cause.NONE
        self.audit.add_input(self._watch.local_ns(stamp_ns), stamp_ns, values, bound)
        # One that looks ahead decides when it is asked, by when there may be a newer input.
        self.patient = self._policy.anticipates and not link.recovery.is_down
        # The instant that a policy had set may have passed while its input had stopped.
        self._changed |= self._timers.stopped and self._policy.due_ns is not None
        if is_open and not self.patient:
            link.recovery.expire(now_ns)
            self._decide(now_ns)
        else:
            self._timers.note_input()
            self._schedule(now_ns)

    def _schedule(self, now_ns: int) -> None:
        if self._delivery.is_waiting:
            self.due_ns = now_ns
        elif not self._undecided:
            self.due_ns = min(self._timers.stop_ns, self._timers.repeat_ns(now_ns))
        else:
            is_idle = self._policy.idle_inputs and not self._is_forced
            self.due_ns = self._watchdog.deadline_ns if is_idle else now_ns

    @property
    def _is_forced(self) -> bool:
        return self._changed or self._cadence.needs_heartbeat or self._delivery.is_missed

    def _decide(self, now_ns: int) -> None:
        """Make a new forecast, if the newest input calls for one."""
        stamp_ns, values, forecast = self.intake.stamp_ns, self.intake.values, self.forecast
        copies, error = self._copies_due(stamp_ns, values, now_ns), 0.0
        if forecast and (copies or self._held_back):
            error = self.conditions.tolerance.ratio(values, forecast.at(stamp_ns))
        if self._held_back and error > 1:
            self._shared.widening.note_outside(self._held_back, self.patient)
        if copies:
            if error > JUMP > self._error and not self._held_back:
                self._jump_ns = now_ns
            self._error = error
            self._send(stamp_ns, values, now_ns)
        self._undecided, self._changed, self._held_back = False, False, 0
        self._timers.note_input(copies, self._cadence.sleep_ns(self._policy, copies > 0))
        self._schedule(now_ns)

    def _copies_due(self, stamp_ns: int, values: list[float], now_ns: int) -> int:
        policy, delivery, forecast = self._policy, self._delivery, self._delivery.forecast
        if forecast is None:
            return 1
        if self.patient and policy.anticipates:
            candidates = partial(delivery.candidates, self.intake.held, now_ns)
            copies = policy.copies_due(stamp_ns, values, forecast, candidates)
            return max(copies, self._is_forced or delivery.needs_heartbeat(now_ns))
        if self._is_forced:
            return 1
        if not delivery.needs_retry(now_ns):
            return policy.is_due(stamp_ns, values, forecast)
        delivery.is_waiting = policy.resends(stamp_ns, forecast)
        return not delivery.is_waiting

    def _send(self, stamp_ns: int, values: list[float], now_ns: int) -> None:
        conditions, delivery, current = self.conditions, self._delivery, self._announcer.current
        moving = current is not None and current.description.grid.moving
        if self._item and moving and self._rest.has_begun(stamp_ns, values):
            self._announcer.current = None
        announcement = self._cover(now_ns)
        grid = announcement.description.grid
        forecast = self._policy.forecast(stamp_ns, values, grid, delivery.is_lost)
        if not conditions.tolerance.ratio(values, forecast.at(stamp_ns)) < 1:
            # The grid cannot express this sample, as when a float's last bit is a tolerance.
            forecast = Forecast.exact(grid, stamp_ns, values, conditions.widening)
        size = delivery.send(forecast, announcement, stamp_ns)
        self._policy.note_size(size + len(announcement.data) * (announcement is not current), grid)
        self._cadence.restart_heartbeat()

    def _hold(self, now_ns: int) -> bool:
        """Send the last input to the last bit, unless the newest forecast holds it already."""
        stamp_ns, values = self.intake.stamp_ns, self.intake.values
        if self._item and self.slot_ns == 1:  # it may be slow rather than gone
            self.conditions.slot_ns, self._announcer.current = FIRST_PERIOD, None
        elif (self.forecast and self.forecast.holds(values)) or self._place_of_rest():
            return False
        announcement = self._cover(now_ns)
        grid, widening = announcement.description.grid, self.conditions.widening
        self._delivery.send(Forecast.exact(grid, stamp_ns, values, widening), announcement, None)
        return True

    def _ends_near_input(self) -> bool:
        """Say whether the base is known to stay within the tolerance if no more arrives."""
        if (forecast := self.forecast) is None or not self._delivery.has_arrived:
            return False
        end = forecast.at(forecast.origin_ns + forecast.horizon_ns)
        return self.conditions.tolerance.ratio(self.intake.values, end) <= 1

    def _cover(self, now_ns: int) -> Announcement:
        self._watch.refresh()
        values = self._place_of_rest() or self.intake.values
        return self._announcer.cover(self.intake, values, self.conditions, now_ns)

    def _forget_history(self) -> None:
        self._policy = REGISTRY[self.settings.policy](self.conditions)
        self._announcer.current = None

    def _is_another_signal(self, was_held: Held) -> bool:
        """Say whether a change of held values, such as a frame, ends what the past can tell."""
        if (forecast := self.forecast) is None or not (intake := self.intake).values:
            return False
        renamed = any(new != old and _is_text(new) for new, old in zip(intake.held, was_held))
        error = self.conditions.tolerance.ratio(intake.values, forecast.at(intake.stamp_ns))
        return renamed or error > JUMP

    def _stays_at_rest(self, now_ns: int) -> bool:
        """Say whether the estimator has these values already, and the tolerance as it is now."""
        if self._changed or (announcement := self._announcer.current) is None:
            return False
        if self.conditions.widening and not self._shared.widening.steps(self.priority):
            return False
        holds = self._rest.holds(announcement, self.intake.values)
        return holds and self._delivery.is_confirmed(announcement, now_ns)

    def _place_of_rest(self) -> Sequence[float]:
        """Return where an item rests, if the link cannot afford to describe its noise."""
        current, is_limited = self._announcer.current, self._link.pace.rate < math.inf
        if is_limited and current and self._rest.holds(current, self.intake.values):
            return current.description.grid.base
        return ()

    def _vouch(self, now_ns: int) -> None:
        """Let a keep-alive stand in for the newest input."""
        if self._cadence.needs_heartbeat and (announcement := self._announcer.current):
            self._shared.keep_alive.add(announcement, now_ns)
            self._cadence.restart_heartbeat()
        self._undecided = False
        self._timers.note_input()
        self.due_ns = self._timers.stop_ns if self.refused is None else math.inf


def _is_text(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, tuple) and value else value, str)
