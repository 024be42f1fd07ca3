"""From the recent input to the path that each channel will most likely take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.policies.bounded import arcs, filters, newton
from apjsc_ros.core.policies.bounded.analogues import Analogues
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.ensemble import Ensemble
from apjsc_ros.core.policies.bounded.examples import Examples
from apjsc_ros.core.policies.bounded.regression import MODELS, Regression
from apjsc_ros.core.policies.bounded.scales import AGES, HORIZONS, SUMMARY
from apjsc_ros.core.policies.bounded.timeline import Timeline

EXPERTS = filters.COUNT + newton.COUNT + arcs.COUNT + len(MODELS) + 2  # two recall analogues
FIRST_LIFETIME = 4.0  # slots; it serves until the first forecast has ended
LIFETIME_MEMORY = 10  # forecasts; quick enough to follow a robot that stops and starts
FORESIGHT = 7  # lifetimes; hardly a forecast would last longer


class Path(NamedTuple):
    """What is expected after the newest sample.

    Attributes:
        ahead_ns: How long after it each point comes.
        changes: How far each channel has moved by then, in units, by point and channel.
        lifetime_ns: How long a forecast of it is likely to last.
    """

    ahead_ns: Array
    changes: Array
    lifetime_ns: float


class Forecaster:
    """Asks every expert, and lets the ensemble blend their answers."""

    def __init__(
        self, timeline: Timeline, channels: Sequence[int], rotations: Sequence[int]
    ) -> None:
        self.timeline = timeline
        self._lifetime = FIRST_LIFETIME  # the slots that forecasts have lately lasted
        self._forecasts = 0
        self._term = FIRST_LIFETIME  # the slots from a sample to the end of its forecast's use
        self._horizons = 0  # those that the last prediction needed
        self._previous: float | None = None
        self._arcs = arcs.Arcs(channels, rotations)
        self._examples = Examples(timeline, len(channels))
        self._regression = Regression(self._examples, len(channels))
        self._analogues = Analogues(self._examples, len(channels))
        self._ensemble = Ensemble(timeline, len(channels), EXPERTS)

    def end_forecast(self, repeated: bool, lead: float) -> None:
        """Note that the last forecast ends now, and that the next is used ``lead`` slots later.

        One that is only ``repeated``, for fear of loss, says nothing about lifetimes.
        """
        now = self.timeline.now
        if self._previous is not None and not repeated:
            self._forecasts = min(LIFETIME_MEMORY, self._forecasts + 1)
            self._lifetime += (max(1, now - self._previous) - self._lifetime) / self._forecasts
        self._previous, self._term = now, self._lifetime + lead

    def train(self) -> None:
        """Learn from the input up to the last prediction, if there is enough to train on."""
        if new := self._examples.collect(self._term):
            self._regression.learn(self._horizons, self._term)
            self._analogues.learn(new)

    def predict(self, longest_ns: float, slack: float) -> Path:
        """Return the path for a forecast that may be off by ``slack`` units."""
        timeline, lifetime = self.timeline, self._term
        needed = min(FORESIGHT * lifetime, longest_ns / timeline.period_ns)
        horizons = self._horizons = min(int(HORIZONS.searchsorted(needed)) + 1, len(HORIZONS))
        changes, lateness = self._consult(horizons, slack)

        if timeline.burst > 1:
            inside = int(HORIZONS.searchsorted(timeline.burst - 1)) + 1
            if abs(changes[:inside]).max() > 2 * slack:
                # No one value is near all of this burst, so follow it at the pace of its stamps.
                ahead_ns = HORIZONS[: min(inside, horizons)] * timeline.burst_gap_ns
                return Path(ahead_ns, changes[:inside], 2 * ahead_ns[-1])
        slots = np.maximum.accumulate(np.maximum(HORIZONS[:horizons] + lateness, 0))
        return Path(slots * timeline.period_ns, changes, lifetime * timeline.period_ns)

    def _consult(self, horizons: int, slack: float) -> tuple[Array, Array]:
        """Return, by horizon, the change of each channel and that of the stamps' lateness."""
        timeline, lifetime = self.timeline, self._term
        window = timeline.at(timeline.now - AGES)
        features = (SUMMARY @ window).T
        learned = self._regression.predict(features, horizons)
        alike, followed = self._analogues.recall(features, horizons, lifetime)
        # What followed then, corrected for how the present differs.
        adjusted = followed + self._regression.predict(features - alike, horizons)[..., 0]
        answers = (
            filters.predict(features[:-1], horizons),
            newton.predict(timeline, horizons, lifetime),
            self._arcs.predict(window[:, :-1], horizons),
            learned[:, :-1],
            followed[:, :-1, None],
            adjusted[:, :-1, None],
        )
        changes = self._ensemble.blend(features[:-1], np.concatenate(answers, 2), lifetime, slack)
        return changes, learned[:, -1, 0]
