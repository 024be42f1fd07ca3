"""Deciding when to send, and how often, from the risk that each packet would remove."""

from collections.abc import Callable, Sequence
from operator import mul

from apjsc_ros.core.policies.base import REPEAT_SPACING, Candidate, Conditions, LinkModel
from apjsc_ros.core.policies.bounded.ahead.calm import all_agree, room_left
from apjsc_ros.core.policies.bounded.ahead.leads import SHORTEST_STEP, Leads, stride_for
from apjsc_ros.core.policies.bounded.ahead.risk import Risk
from apjsc_ros.core.policies.bounded.ahead.threshold import Threshold
from apjsc_ros.core.policies.bounded.ahead.trend import Trend
from apjsc_ros.core.wire.forecast import Forecast, widening_factor

FUTILITY = 0.4  # of the risk that even a fresh forecast has; a packet must also remove this much
HOPELESS = 0.15  # the most of that risk that counts, so that a hard signal is not given up
CERTAIN = 0.6  # of all that a packet can do; under heavy loss, none could reach a high threshold
GROSS = 3  # keepable tolerances; such an error is sent without waiting for the next step


class Scheduler:
    """Sends when a fresh forecast would raise the chance enough that the base stays within.

    Each packet in flight counts by its chance of arriving in time, so repeats need no own rule.

    Attributes:
        is_repeat: Whether the last forecast would still do, if only it were sure to arrive.
        idle_inputs: As for a Policy. Of a fast topic, only one input in each step is looked at.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.is_repeat = False
        self.idle_inputs = 0
        self._conditions = conditions
        self._threshold = Threshold(conditions)
        self._trend = Trend(conditions.requested, [])
        self._leads: Leads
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
        now, risk, is_first = self._conditions, self._risk, not self._stride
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
        step_ns = risk.step_ns if risk else step_ns
        if is_first or not self._leads.suit(link, step_ns):
            self._leads = Leads(link, step_ns)

    def note_input(self, gap_ns: int) -> int:
        """Count an input, decided on or not. Return ``idle_inputs``."""
        self._countdown -= 1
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
        if worst >= 1 and self._is_broken(errors, worst):
            self.is_repeat = False
            return max(copies, self._copies_for(self._threshold.allowed))
        return copies

    def _is_calm(self, risk: Risk, stamp_ns: int, candidates: list[Candidate]) -> bool:
        """Say whether all that the base may have is plainly going to stay within the tolerance."""
        trend, leads, widened = self._trend, self._leads, widening_factor(self._conditions.widening)
        room = room_left(trend, leads, risk.spread, widened)
        later_ns = stamp_ns + round(leads.times_ns[leads.main - 1])
        return room > 0 and all_agree(trend, self._newest, candidates, later_ns, room)

    def _is_broken(self, errors: Sequence[float], worst: float) -> bool:
        """Say whether an error that is there already is of a kind that needs no weighing."""
        tolerance, risk = self._conditions.tolerance, self._risk
        if risk is None or self._link.usual_delay_ns < self._conditions.slot_ns / 2:
            return True
        woken = set(range(len(errors))).difference(self._trend.channels)
        keepable = max(1, risk.keepable / widening_factor(self._conditions.widening))
        return worst >= GROSS * keepable or any(errors[c] >= tolerance.limits[c] for c in woken)

    def _weigh(self, stamp_ns: int, values: Sequence[float], candidates: list[Candidate]) -> int:
        risk, success, threshold = self._risk, 1 - self._link.loss, self._threshold.value
        older, wrong = self._shares(candidates, threshold / 10)
        older.pop(self._newest, None)
        fresh = newest = 1.0
        if risk:
            widened = widening_factor(self._conditions.widening)
            fresh, newest = risk.step(stamp_ns, values, self._leads, widened)
        worthwhile = min(threshold + FUTILITY * min(1 - fresh, HOPELESS), CERTAIN * success * fresh)
        self.is_repeat = fresh - newest < worthwhile
        if wrong > self._threshold.allowed:
            return self._copies_for(self._threshold.allowed / wrong)

        def copies(of_older: float) -> int:
            gain = success * (fresh - (1 - wrong - doubt) * newest - of_older)
            return self._copies_for(worthwhile / gain) if gain > worthwhile else 0

        # The older forecasts are dear to weigh, and mostly the answer is the same whatever they do.
        doubt = sum(older.values())
        if risk is None or copies(0) == copies(doubt):
            return copies(doubt)
        return copies(sum(map(mul, older.values(), risk.of_older(stamp_ns, older))))

    def _copies_for(self, risk: float) -> int:
        """Return the copies that cut a risk by this factor, or as many as fit into a step."""
        spacing_ns = max(REPEAT_SPACING, self._link.spacing_ns)
        room = max(1, int(self._stride * self._conditions.slot_ns / spacing_ns))
        return min(room, self._link.copies_for(risk))

    def _shares(
        self, candidates: list[Candidate], negligible: float
    ) -> tuple[dict[Forecast, float], float]:
        """Return the chance that the base will have each forecast, and one that is surely wrong."""
        shares: dict[Forecast, float] = {}
        left, wrong = 1.0, 0.0
        for forecast, age_ns, chance in candidates:
            share = left * chance * self._leads.in_time(age_ns)
            if forecast is None:
                wrong += share
            else:
                shares[forecast] = shares.get(forecast, 0) + share
            if (left := left - share) < negligible:
                return shares, wrong
        return shares, wrong + left
