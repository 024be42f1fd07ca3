"""Deciding how far a forecast may run before the estimator holds it."""

import math
from collections.abc import Sequence

from apjsc_ros.core.wire.forecast import Forecast

FORGETTING = 1 / 64  # for each sample sent
STRIDE = 2  # horizon codes, or half an octave: too little for a polynomial to run far and return
LENIENCY = 2  # margins


class Envelope:
    """The range that each channel has lately moved in.

    Polynomials run away. Past the time it is needed for, a forecast may therefore continue only
    while it stays within a margin of that range: 40% of the range, and four tolerances. The
    margin is wider while the forecast is expected to be in use, so that a trend is not cut short.
    """

    def __init__(self, channels: int) -> None:
        self._low = [math.inf] * channels
        self._high = [-math.inf] * channels
        self._margins: list[tuple[int, float]] = []
        self._rising: set[int] = set()  # the channels that are at the top of their range
        self._falling: set[int] = set()

    def note(
        self, moving: Sequence[int], values: Sequence[float], tolerances: Sequence[float]
    ) -> None:
        """Take the sample that the next forecast is made from."""
        self._margins, self._rising, self._falling = [], set(), set()
        for channel in moving:
            value, low, high = values[channel], self._low[channel], self._high[channel]
            if not math.isfinite(value):
                continue
            if low > high:
                low = high = value
            low = self._low[channel] = value if value < low else low + (value - low) * FORGETTING
            high = value if value > high else high + (value - high) * FORGETTING
            self._high[channel] = high
            self._margins.append((channel, 0.4 * (high - low) + 4 * tolerances[channel]))
            if value >= high - tolerances[channel]:
                self._rising.add(channel)
            if value <= low + tolerances[channel]:
                self._falling.add(channel)

    def extend(
        self, forecast: Forecast, needed_ns: float, expected_ns: float, wanted_ns: float
    ) -> None:
        """Set the horizon to ``needed_ns``, and on towards ``wanted_ns`` until it leads out."""
        horizon, most = forecast.horizon_for(needed_ns), forecast.horizon_for(wanted_ns)
        lenient = forecast.horizon_for(expected_ns) + STRIDE
        while horizon < most:
            further = min(horizon + STRIDE, most)
            forecast.set_horizon(further)
            if not self.contains(forecast, LENIENCY if further < lenient else 1):
                break
            horizon = further
        forecast.set_horizon(horizon)

    def contains(self, forecast: Forecast, count: int = LENIENCY, trends: bool = False) -> bool:
        """Say whether the values at which a forecast ends are within ``count`` margins.

        With ``trends``, a channel at an end of its range may go any distance beyond that end.
        """
        end = forecast.at(forecast.origin_ns + forecast.horizon_ns)
        low, high = self._low, self._high
        for channel, margin in self._margins:
            if not low[channel] - count * margin <= end[channel] <= high[channel] + count * margin:
                leaving = self._rising if end[channel] > high[channel] else self._falling
                if not (trends and channel in leaving):
                    return False
        return True
