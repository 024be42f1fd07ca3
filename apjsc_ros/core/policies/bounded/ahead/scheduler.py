"""Deciding when to send, and how often, from the risk that each packet would remove."""

from collections.abc import Callable, Sequence
from operator import add, mul, sub

from apjsc_ros.core.policies.base import REPEAT_SPACING, Candidate, Conditions, LinkModel
from apjsc_ros.core.policies.bounded.ahead.leads import Leads, stride_for
from apjsc_ros.core.policies.bounded.ahead.risk import Risk
from apjsc_ros.core.policies.bounded.ahead.threshold import Threshold
from apjsc_ros.core.wire.forecast import Forecast, widening_factor

FUTILITY = 0.4  # of the risk that even a fresh forecast has; a packet must also remove this much
HOPELESS = 0.15
CERTAIN = 0.6  # of all that a packet can do; this is always worth one
GROSS = 3  # keepable tolerances; such an error is sent without waiting for the next step


class Scheduler:
    """Sends when a fresh forecast would raise the chance enough that the base stays within.

    Each packet in flight counts by its chance of arriving in time, so repeats need no own rule.

    Attributes:
        is_repeat: Whether the last forecast would still do, if only it were sure to arrive.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.is_repeat = False
        self._conditions = conditions
        self._threshold = Threshold(conditions)
        self._risk: Risk | None = None
        self._stride = self._countdown = 0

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
        step_ns = self._stride * now.slot_ns
        if not (risk and risk.channels == channels and 0.8 < risk.step_ns / step_ns < 1.25):
            risk = self._risk = Risk(now.requested, channels, step_ns) if channels else None
        if risk:
            risk.begin(forecast, stamp_ns, values)
        self._link, self._newest, self.is_repeat = link, forecast, False
        self._leads = Leads(link, risk.step_ns if risk else step_ns)

    def copies_due(
        self,
        stamp_ns: int,
        values: Sequence[float],
        forecast: Forecast,
        candidates: Callable[[], list[Candidate]],
    ) -> int:
        copies, self._countdown, self.is_repeat = 0, self._countdown - 1, False
        if self._countdown <= 0:
            self._countdown = self._stride
            copies = self._weigh(stamp_ns, values, candidates())
        if self._is_broken(values, forecast.at(stamp_ns)):
            self.is_repeat = False
            return max(copies, self._copies_for(self._threshold.allowed))
        return copies

    def _is_broken(self, values: Sequence[float], estimate: Sequence[float]) -> bool:
        """Say whether the error is there already, and of a kind that needs no weighing."""
        tolerance, risk = self._conditions.tolerance, self._risk
        errors = tolerance.errors(values, estimate)
        if (worst := tolerance.worst(errors)) < 1:
            return False
        if risk is None or self._link.usual_delay_ns < self._conditions.slot_ns / 2:
            return True
        woken = set(range(len(errors))).difference(risk.channels)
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
