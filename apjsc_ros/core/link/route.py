"""Fitting the clocks' offset and drift to the quickest packets on one route."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from apjsc_ros.core.signal.layout import SECOND

BUCKET = 2 * SECOND
BUCKETS = 48
RECENT = 64  # exchanges from which the delay's spread is judged
LEAST_JITTER = 100_000  # nanoseconds; a few steps of the time in feedback
MOST_DRIFT = 500e-6  # as far as NTP steers a clock
DRIFTS = np.linspace(-MOST_DRIFT, MOST_DRIFT, 201)
USUAL_DRIFT = 100e-6


class Exchange(NamedTuple):
    """A packet and its answer. Each lag is a delay, plus or less the clocks' offset."""

    time_ns: float
    forward_ns: float
    back_ns: float
    round_trip_ns: float  # as it was measured, with the time that the bytes took


class Fit(NamedTuple):
    """The far clock less the near one, and the least round trip that it was found from."""

    intercept_ns: float
    drift: float
    drift_error: float
    round_trip_ns: float

    def offset_ns(self, time_ns: float) -> float:
        return self.intercept_ns + self.drift * time_ns


UNKNOWN = Fit(0.0, 0.0, USUAL_DRIFT, float('inf'))


class Route:
    """The exchanges since the least delay last changed.

    No packet arrives before it leaves, so the offset lies below every forward lag and above every
    negated backward one. It is taken to be halfway between those two floors. The right drift
    leaves the widest gap between them, and until that is clear the ``prior`` decides.

    Attributes:
        quickest_ns: The least round trip that was measured.
        error_ns: The standard error of the offset, at about the latest exchange.
    """

    def __init__(self, prior: Fit, exchanges: Iterable[Exchange]) -> None:
        self.recent: deque[Exchange] = deque(maxlen=RECENT)
        self.count, self.fit = 0, prior
        self.start_ns = self.quickest_ns = self.jitter_ns = self.error_ns = math.inf
        self._prior = -0.5 * ((DRIFTS - prior.drift) / prior.drift_error) ** 2
        # Each has the lag and time of its quickest packet, those of its answer, and a count.
        self._buckets: dict[float, tuple[float, ...]] = {}
        for exchange in exchanges:
            self.add(exchange)

    def add(self, exchange: Exchange) -> None:
        time_ns, forward_ns, back_ns, round_trip_ns = exchange
        self.start_ns = min(self.start_ns, time_ns)
        self.quickest_ns = min(self.quickest_ns, round_trip_ns)
        self.recent.append(exchange)
        old = self._buckets.get(place := time_ns // BUCKET, (math.inf, 0, math.inf, 0, 0))
        floors = *min(old[:2], (forward_ns, time_ns)), *min(old[2:4], (back_ns, time_ns))
        self._buckets = {key: each for key, each in self._buckets.items() if place - key < BUCKETS}
        self._buckets[place] = *floors, old[4] + 1
        self.count = int(sum(each[4] for each in self._buckets.values()))
        if floors != old[:4] or self.count < RECENT or self.count % 8 == 0:
            self._refit()

    def excess(self, exchange: Exchange) -> tuple[float, float]:
        """Return by how much each direction took longer than its floor."""
        offset_ns, delay_ns = self.fit.offset_ns(exchange.time_ns), self.fit.round_trip_ns / 2
        return exchange.forward_ns - offset_ns - delay_ns, exchange.back_ns + offset_ns - delay_ns

    def _refit(self) -> None:
        recent = np.array(self.recent)
        lags = np.sort(recent[:, 1:3] - recent[:, :1] * (self.fit.drift, -self.fit.drift), 0)
        # The width of an even spread with this density near the floor.
        middle = len(lags) // 2
        spread_ns = (lags[middle] - lags[0]).max() * (len(lags) + 1) / max(1, middle)
        self.jitter_ns = max(LEAST_JITTER, float(spread_ns))

        forward, forward_at, back, back_at, _ = np.array([*self._buckets.values()]).T
        upper = (forward - DRIFTS[:, None] * forward_at).min(1)
        lower = -(back + DRIFTS[:, None] * back_at).min(1)
        odds = self._prior + (upper - lower) * (self.count / self.jitter_ns)
        weights = np.exp(odds - odds.max())
        weights /= weights.sum()
        drift = float(weights @ DRIFTS)
        error = float(np.sqrt(weights @ (DRIFTS - drift) ** 2)) + USUAL_DRIFT / 5
        latest = (upper + lower) / 2 + DRIFTS * recent[-1, 0]
        variance = float(weights @ (latest - weights @ latest) ** 2)
        self.error_ns = math.sqrt(variance + (self.jitter_ns / self.count) ** 2 / 2)
        self.fit = Fit(
            float(weights @ (upper + lower)) / 2, drift, error, float(weights @ (upper - lower))
        )
