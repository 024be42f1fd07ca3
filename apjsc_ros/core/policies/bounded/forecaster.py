"""From the recent input to the path that each channel will most likely take."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.experts import FAVOUR, Experts
from apjsc_ros.core.policies.bounded.path import Path
from apjsc_ros.core.policies.bounded.scales import HORIZONS, SUMMARY, WINDOW
from apjsc_ros.core.policies.bounded.timeline import Timeline
from apjsc_ros.core.policies.bounded.trials import Trials

FIRST_LIFETIME = 4.0  # slots; it serves until the first forecast has ended
LIFETIME_MEMORY = 10  # forecasts; quick enough to follow a robot that stops and starts
FORESIGHT = 7  # lifetimes; hardly a forecast would last longer
LARGEST = 1e9  # slacks; keeps squares finite as a float32

_OLDEST_FIRST = SUMMARY[:, ::-1].copy()
_HORIZONS = HORIZONS.tolist()


class Forecaster:
    """Asks every expert, and blends their answers by their track records.

    The stamps' lateness is the last channel throughout.
    """

    def __init__(
        self, timeline: Timeline, channels: Sequence[int], rotations: Sequence[int]
    ) -> None:
        self.timeline = timeline
        self._lifetime = FIRST_LIFETIME  # slots, on average
        self._forecasts = 0
        self._lead = 0.0  # the slots from a sample to the start of its forecast's use
        self._previous: float | None = None
        self._trials = Trials(timeline, len(channels) + 1, FAVOUR)
        self._experts = Experts(timeline, channels, rotations, self._trials.standing)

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
            self._lifetime += (max(1, now - self._previous) - self._lifetime) / self._forecasts
        self._previous, self._lead = now, lead

    def train(self) -> None:
        """Learn from the input up to the last prediction."""
        self._experts.learn(_horizons_for(FORESIGHT * self._term), self._term)

    def predict(self, longest_ns: float, slack: float) -> Path:
        """Return the path for a forecast that may be off by ``slack`` units."""
        axis, term = self.timeline.axis, self._term
        horizons = _horizons_for(min(longest_ns / axis.period_ns, FORESIGHT * term))
        changes = self._blend(horizons, slack)
        changes, lateness = changes[:, :-1], changes[:, -1]
        if axis.burst > 1:
            inside = min(horizons, _horizons_for(axis.burst - 1))
            if abs(changes[:inside]).max() > 2 * slack:
                # No one value is near all of this burst, so follow it at the pace of its stamps.
                slots = HORIZONS[:inside]
                return Path(axis.burst_gap_ns, slots, changes[:inside], 2 * float(slots[-1]))
        slots = np.maximum.accumulate(np.maximum(HORIZONS[:horizons] + lateness, 0))
        return Path(axis.period_ns, slots, changes, term)

    def _blend(self, horizons: int, slack: float) -> Array:
        """Return the changes to expect, in units, by horizon and channel."""
        window = self.timeline.latest(WINDOW)
        answers = self._experts.ask(window, (_OLDEST_FIRST @ window).T, horizons, self._term)
        answers /= slack
        predictions = np.maximum(np.minimum(answers, LARGEST, dtype=np.float32), -LARGEST)
        self._trials.judge()
        self._trials.open(predictions, window[-1], slack)
        changes: Array = self._trials.blend(predictions) * slack
        return changes


def _horizons_for(slots: float) -> int:
    """Return how many horizons it takes to reach so far."""
    return min(bisect_left(_HORIZONS, slots) + 1, len(HORIZONS))
