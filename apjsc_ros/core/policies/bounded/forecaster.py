"""From the recent input to the path that each channel will most likely take."""

import math
from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.policies.bounded import gate, traits
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.experts import EXPERTS, Experts
from apjsc_ros.core.policies.bounded.path import Path, unbroken
from apjsc_ros.core.policies.bounded.scales import HORIZONS, SUMMARY, WINDOW
from apjsc_ros.core.policies.bounded.shortcut import Basis, Shortcut
from apjsc_ros.core.policies.bounded.timeline import Timeline
from apjsc_ros.core.policies.bounded.trials import Trials

INPUTS = traits.COUNT + 7
FIRST_LIFETIME = 4.0  # slots; it serves until the first forecast has ended
LIFETIME_MEMORY = 10  # forecasts; quick enough to follow a robot that stops and starts
FORESIGHT = 7  # lifetimes; hardly a forecast would last longer
LEAST_FORESIGHT = 56  # slots; the last lifetimes may be those of a jolt that is over
LATENESS_SLACKS = 0.02, 2.0  # slots, at least and at most
BRIEF = 50_000_000  # nanoseconds
LARGEST = 1e12  # slacks; keeps squares finite as a float32


class Forecaster:
    """Asks every expert, and lets the gate blend their answers.

    The stamps' lateness is the last channel throughout.
    """

    def __init__(
        self, timeline: Timeline, channels: Sequence[int], rotations: Sequence[int]
    ) -> None:
        self.timeline = timeline
        self._lifetime = self._last_lifetime = FIRST_LIFETIME  # slots; the first is a mean
        self._forecasts = 0
        self._lead = 0.0  # the slots from a sample to the start of its forecast's use
        self._previous: float | None = None
        count = len(channels) + 1
        self._is_lateness = np.eye(count, dtype=np.float32)[:, -1:]
        self._experts = Experts(timeline, channels, rotations)
        self._trials = Trials(timeline, count, EXPERTS, traits.SITUATION)
        self._shortcut = Shortcut()
        self._basis: Basis | None = None  # of the last path
        self._axis = timeline.axis  # that it was made on

    @property
    def _term(self) -> float:
        """The usual slots from a sample to the end of its forecast's use."""
        return self._lifetime + self._lead

    def end_forecast(self, repeated: bool, lead: float) -> None:
        """Note that the last forecast ends now, and that the next is used ``lead`` slots later.

        One that is only ``repeated``, for fear of loss, says nothing about lifetimes.
        """
        now = self.timeline.now
        if self._previous is not None and not repeated:
            self._forecasts = min(LIFETIME_MEMORY, self._forecasts + 1)
            self._last_lifetime = max(1, now - self._previous)
            self._lifetime += (self._last_lifetime - self._lifetime) / self._forecasts
        self._previous, self._lead = now, lead

    def train(self, hurried: bool) -> None:
        """Learn from the input up to the last prediction, and if ``hurried`` get a shortcut ready.

        Its forecasts last less long, so it is only for where they are many enough to tax the CPU.
        """
        if hurried and self._basis and self._basis.path.lifetime_ns < BRIEF:
            self._shortcut.renew(self._basis, self._experts)
        self._experts.learn(_horizons_for(FORESIGHT * self._term), self._term)

    def predict(self, longest_ns: float, slack: float) -> Path:
        """Return the path for a forecast that may be off by ``slack`` units."""
        axis = self.timeline.axis
        longest = longest_ns / axis.period_ns
        window, features = self._summarise()
        case, slacks = self._consult(window, features, longest, slack)
        (blend, trust), lifetime = self._blend(case, slacks, longest), self._term
        changes = unbroken(blend[: _horizons_for(FORESIGHT * lifetime)]) * slacks
        changes, lateness = changes[:, :-1], changes[:, -1]
        self._basis, self._shortcut.uses = None, 0

        if axis.burst > 1:
            inside = min(len(changes), _horizons_for(axis.burst - 1))
            if abs(changes[:inside]).max() > 2 * slack:
                # No one value is near all of this burst, so follow it at the pace of its stamps.
                ahead_ns = HORIZONS[:inside] * axis.burst_gap_ns
                return Path(ahead_ns, changes[:inside], 2 * ahead_ns[-1])
        slots = np.maximum.accumulate(np.maximum(HORIZONS[: len(changes)] + lateness, 0))
        path = Path(slots * axis.period_ns, changes, lifetime * axis.period_ns)
        self._basis = Basis(path, trust[: len(changes)], features, slacks)
        self._axis = axis
        return path

    def predict_quickly(self) -> Path | None:
        """Return a path with the same times as the last, if the same blend still serves."""
        if self._shortcut.uses and self.timeline.axis.continues(self._axis):
            return self._shortcut.predict(self._summarise()[1])
        return None

    def _summarise(self) -> tuple[Array, Array]:
        """Return the window, newest first, and its features by channel."""
        window = self.timeline.latest(WINDOW)[::-1]
        return window, (SUMMARY @ (window - window[0])).T

    def _blend(self, case: gate.Case, slacks: Array, longest: float) -> gate.Blend:
        """Training overrides this, and needs the other arguments to judge the case."""
        return gate.trained().blend(case)

    def _consult(
        self, window: Array, features: Array, longest: float, slack: float
    ) -> tuple[gate.Case, Array]:
        """Return the experts' case, and the error that each channel may have, in units."""
        timeline, trials, term = self.timeline, self._trials, self._term
        slacks = np.full(len(features), float(slack))
        # A late stamp matters as far as the quickest channel moves meanwhile.
        speed = float(abs(window[0, :-1] - window[4, :-1]).max()) / 4 / slack
        slacks[-1] = max(LATENESS_SLACKS[0], 1 / max(speed, 1 / LATENESS_SLACKS[1]))

        horizons = _horizons_for(min(longest, max(LEAST_FORESIGHT, FORESIGHT * term)))
        answers = self._experts.ask(window, features, horizons, term) / slacks[:, None]
        predictions = answers.clip(-LARGEST, LARGEST).astype(np.float32)
        own, situation = traits.describe(window, features, slacks)
        trials.judge(term)
        records = trials.records(situation)
        trials.open(situation, predictions, slacks)
        age, judged = min(timeline.now, 4 * WINDOW), min(trials.judged, 200)
        state = term, self._last_lifetime, age + 1, min(longest, WINDOW), len(slacks), judged + 1
        shared = np.array([[(math.log(each) - 3) / 2 for each in state]] * len(slacks), np.float32)
        inputs = np.concatenate((own, shared, self._is_lateness), 1)
        return gate.Case(inputs, records, predictions), slacks


def _horizons_for(slots: float) -> int:
    """Return how many horizons it takes to reach so far."""
    return min(int(HORIZONS.searchsorted(slots)) + 1, len(HORIZONS))
