"""Deciding when to send, and how often, from the risk that each packet would remove."""

from collections.abc import Callable, Sequence
from operator import add, mul, sub

from apjsc_ros.core.policies.base import REPEAT_SPACING, Candidate, Conditions, LinkModel
from apjsc_ros.core.policies.bounded.ahead.calm import all_agree, room_left
from apjsc_ros.core.policies.bounded.ahead.leads import SHORTEST_STEP, Leads, stride_for
from apjsc_ros.core.policies.bounded.ahead.risk import Risk
from apjsc_ros.core.policies.bounded.ahead.threshold import Threshold
from apjsc_ros.core.policies.bounded.ahead.trend import Trend
from apjsc_ros.core.wire.forecast import Forecast, widening_factor

FUTILITY = 0.1  # of the risk that even a fresh forecast has; a packet must also remove this much
HOPELESS = 0.15
CERTAIN = 0.6  # of all that a packet can do; this is always worth one
GROSS = 3  # keepable tolerances; such an error is sent without waiting for the next step


class Scheduler:
    """Sends when a fresh forecast would raise the chance enough that the base stays within.

    Each packet in flight counts by its chance of arriving in time, so repeats need no own rule.

    Attributes:
        is_repeat: Whether the last forecast would still do, if only it were sure to arrive.
        is_routine: Whether the last input was no surprise.
        idle_inputs: As for a Policy. Of a fast topic, only one input in each step is looked at.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.is_repeat = self.is_routine = False
        self.idle_inputs = 0
        self._conditions = conditions
        self._threshold = Threshold(conditions)
        self._trend = Trend(conditions.requested, [])
        self._risk: Risk | None = None
        self._stride = self._countdown = self._glance = 0

    def begin(
        self,
        link: LinkModel,
        forecast: Forecast,
        channels: list[int],
        stamp_ns: int,
        values: Sequence[float],
    ) -> None:
        """Follow a new forecast, in the ``channels`` that have ever moved."""
        now, risk = self._conditions, self._risk
        self._stride = self._countdown = stride_for(link, now.slot_ns, self._stride)
        self._glance = min(self._stride, max(1, int(SHORTEST_STEP / now.slot_ns + 0.1)))
        self.idle_inputs = self._glance
        step_ns = self._stride * now.slot_ns
        if self._trend.channels != channels:
            self._trend, risk = Trend(now.requested, channels), None
        self._trend.begin(values, forecast.at(stamp_ns))
        if channels and not (risk and 0.8 < risk.step_ns / step_ns < 1.25):
            risk = Risk(self._trend, step_ns)
        if risk:
            risk.begin(forecast, stamp_ns, values)
        self._risk, self._link, self._newest, self.is_repeat = risk, link, forecast, False
        self._leads = Leads(link, risk.step_ns if risk else step_ns)

    def note_input(self, gap_ns: int) -> int:
        """Count an input, decided on or not. Return ``idle_inputs``."""
        self._countdown, self.is_routine = self._countdown - 1, False
        self.idle_inputs = max(0, self.idle_inputs - 1) if gap_ns < SHORTEST_STEP else 0
        return self.idle_inputs

    def copies_due(
        self,
        stamp_ns: int,
        values: Sequence[float],
        forecast: Forecast,
        candidates: Callable[[], list[Candidate]],
    ) -> int:
        copies, self.is_repeat, estimate = 0, False, forecast.at(stamp_ns)
        if self._countdown <= 0:
            self._countdown = self._stride
            is_own = forecast is self._newest  # or else the input had stopped, and is being held
            self._trend.step(values, estimate if is_own else self._newest.at(stamp_ns))
            possible = candidates()
            if self._risk and self._is_calm(self._risk, stamp_ns, possible):
                self._risk.skip(stamp_ns, values)
            else:
                copies = self._weigh(stamp_ns, values, possible)
        self.idle_inputs = min(self._glance, self._countdown)
        errors = self._conditions.tolerance.errors(values, estimate)
        worst = self._conditions.tolerance.worst(errors)
        self.is_routine = worst < GROSS / 2
        if worst >= 1 and self._is_broken(errors, worst):
            self.is_repeat = False
            return max(copies, self._copies_for(self._threshold.allowed))
        return copies

    def _is_calm(self, risk: Risk, stamp_ns: int, candidates: list[Candidate]) -> bool:
        """Say whether all that the base may have is plainly going to stay within the tolerance."""
        trend, leads, widened = self._trend, self._leads, widening_factor(self._conditions.widening)
        room = room_left(trend, leads, risk.spreads, widened)
        later_ns = stamp_ns + round(leads.times_ns[leads.main - 1])
        return room > 0 and all_agree(trend, self._newest, candidates, later_ns, room)

    def _is_broken(self, errors: Sequence[float], worst: float) -> bool:
        """Say whether an error that is there already is of a kind that needs no weighing."""
        tolerance, risk = self._conditions.tolerance, self._risk
        if risk is None or self._link.usual_delay_ns < self._conditions.slot_ns / 2:
            return True
        woken = set(range(len(errors))).difference(self._trend.channels)
        return worst >= GROSS * risk.keepable or any(
            errors[c] >= tolerance.limits[c] for c in woken
        )

    def _weigh(self, stamp_ns: int, values: Sequence[float], candidates: list[Candidate]) -> int:
        leads, success, threshold = self._leads, 1 - self._link.loss, self._threshold.value
        shares, unlikely = self._shares(candidates, threshold / 10)
        kept = [[1.0] * len(leads.weights)] * (1 + len(shares))
        if self._risk:
            widened = widening_factor(self._conditions.widening)
            kept = self._risk.kept(stamp_ns, values, list(shares)[1:], leads.steps, widened)
        fresh, newest = (sum(map(mul, each, leads.weights)) for each in kept[:2])
        as_it_is = sum(sum(map(mul, *pair)) for pair in zip(kept, [unlikely, *shares.values()]))
        gain = success * (fresh - as_it_is)
        worthwhile = min(threshold + FUTILITY * min(1 - fresh, HOPELESS), CERTAIN * success * fresh)
        self.is_repeat = fresh - newest < worthwhile
        wrong = 1 - sum(unlikely) - sum(map(sum, shares.values()))  # as with an old held value
        if wrong > self._threshold.allowed:
            return self._copies_for(self._threshold.allowed / wrong)
        return self._copies_for(worthwhile / gain) if gain > worthwhile else 0

    def _copies_for(self, risk: float) -> int:
        """Return the copies that cut a risk by this factor, or as many as fit into a step."""
        spacing_ns = max(REPEAT_SPACING, self._link.spacing_ns)
        room = max(1, int(self._stride * self._conditions.slot_ns / spacing_ns))
        return min(room, self._link.copies_for(risk))

    def _shares(
        self, candidates: list[Candidate], negligible: float
    ) -> tuple[dict[Forecast, list[float]], list[float]]:
        """Split each lead's weight by the forecast that the base will have, and a small rest."""
        leads = self._leads
        left, nothing = leads.weights, [0.0] * len(leads.weights)
        shares = {self._newest: nothing}
        for forecast, age_ns, chance in candidates:
            share = [
                weight * chance * leads.arrived_within(age_ns + lead_ns)
                for weight, lead_ns in zip(left, leads.times_ns)
            ]
            left = list(map(sub, left, share))
            if forecast is not None:
                shares[forecast] = list(map(add, shares.get(forecast, nothing), share))
            if sum(left) < negligible:
                return shares, left
        return shares, nothing
