"""The chance that each forecast will be within the tolerance, a little later."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from apjsc_ros.core.policies.bounded.ahead.leads import LEADS
from apjsc_ros.core.policies.bounded.ahead.residuals import Residuals
from apjsc_ros.core.policies.bounded.ahead.trajectory import Trajectory
from apjsc_ros.core.policies.bounded.ahead.trend import Trend
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.wire.forecast import Forecast

KEEPABLE = 1.5  # spreads; a narrower tolerance is widened to this, since no packet would keep it
SHARPNESS = 0.693  # ln 2, which gives a logistic distribution a mean absolute value of 1
TABULATED = np.arange(3 * LEADS)  # steps of a forecast that are computed at once
MOST_TABLES = 32
LARGEST = 1e15  # tolerances; NaN and infinity become this, and so match only themselves


class Risk:
    """Follows the channels of ``trend``, in steps of ``step_ns``. A quaternion counts as one.

    Attributes:
        keepable: The widest that a tolerance was last widened to, in tolerances.
        spreads: By lead, the most by which the last prediction expected to miss, in tolerances.
    """

    def __init__(self, trend: Trend, step_ns: float) -> None:
        self.step_ns, self.keepable, self.spreads = step_ns, 1.0, [1.0]
        self._trend, self._scales = trend, np.array(trend.scales)
        parts = {start + part for start in trend.rotations for part in (1, 2, 3)}
        self._groups = [column for column in range(len(trend.channels)) if column not in parts]
        self._residuals = Residuals(trend)
        self._tables: dict[Forecast, tuple[int, Array]] = {}
        self._trajectory = lru_cache(MOST_TABLES)(
            partial(Trajectory, channels=trend.channels, rotations=trend.rotations)
        )
        self._newest: Forecast | None = None
        self._zero_ns: int | None = None

    def begin(self, forecast: Forecast, stamp_ns: int, values: Sequence[float]) -> None:
        """Follow a new forecast."""
        self._newest = forecast
        self._zero_ns = stamp_ns if self._zero_ns is None else self._zero_ns
        self._residuals.begin(self._trajectory(forecast), stamp_ns, values)

    def skip(self, stamp_ns: int, values: Sequence[float]) -> None:
        """Take a step at which there is nothing to weigh."""
        self._residuals.skip(stamp_ns, values)

    def kept(
        self,
        stamp_ns: int,
        values: Sequence[float],
        older: Sequence[Forecast],
        leads: slice,
        widened: float,
    ) -> list[list[float]]:
        """Take a step. Return, by lead, the chances of a fresh forecast, the newest and each older.

        The tolerance in force is ``widened`` times that which was set.
        """
        assert self._newest is not None
        errors, spreads = self._residuals.predict(stamp_ns, values, leads)
        misses = np.zeros((2 + len(older), *errors.shape))
        misses[1] = errors
        if older:
            expected = errors + self._ahead(self._newest, stamp_ns)[leads]
            misses[2:] = expected - [self._ahead(each, stamp_ns)[leads] for each in older]
        if self._trend.rotations:
            misses = np.sqrt(np.add.reduceat(misses * misses, self._groups, 2))
            spreads = np.maximum.reduceat(spreads, self._groups, 1)
        limits, sharpness = np.maximum(widened, KEEPABLE * spreads), SHARPNESS / spreads
        self.spreads = spreads.max(1).tolist()
        self.keepable = max(1, KEEPABLE * self.spreads[0] / widened)
        inside = np.tanh((limits - misses) * sharpness) + np.tanh((limits + misses) * sharpness)
        chances: list[list[float]] = (inside / 2).prod(2).tolist()
        return chances

    def _ahead(self, forecast: Forecast, stamp_ns: int) -> Array:
        """Return a forecast from about now on. On one grid for all, differences are true."""
        zero_ns = self._zero_ns or 0
        found, step = self._tables.get(forecast), round((stamp_ns - zero_ns) / self.step_ns)
        if found is None or step - found[0] + LEADS >= len(TABULATED):
            if len(self._tables) > MOST_TABLES:
                del self._tables[next(iter(self._tables))]
            ages_ns = (step + TABULATED) * self.step_ns + float(zero_ns - forecast.origin_ns)
            with np.errstate(all='ignore'):
                table = self._trajectory(forecast).at(np.maximum(ages_ns, 0)) * self._scales
            found = self._tables[forecast] = step, np.fmax(np.fmin(table, LARGEST), -LARGEST)
        return found[1][step - found[0] :]
