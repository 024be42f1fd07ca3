"""The chance that each forecast will be within the tolerance, a little later."""

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial

import numpy as np

from apjsc_ros.core.policies.bounded.ahead.leads import LEADS, Leads
from apjsc_ros.core.policies.bounded.ahead.residuals import Residuals
from apjsc_ros.core.policies.bounded.ahead.trajectory import Trajectory
from apjsc_ros.core.policies.bounded.ahead.trend import Trend
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.wire.forecast import Forecast

KEEPABLE = 1.5  # spreads; a narrower tolerance is widened to this, since no packet would keep it
SHARPNESS = 0.693  # ln 2, which gives a logistic distribution a mean absolute value of 1
TABULATED = np.arange(3 * LEADS)  # steps of a forecast that are computed at once
MOST_TABLES = 32  # as many forecasts as a stream remembers having sent
LARGEST = 1e15  # tolerances; NaN and infinity become this, and so match only themselves

_FRESH_AND_NEWEST = np.array([[0.0], [1.0]])


class Risk:
    """Follows the channels of ``trend``, in steps of ``step_ns``. A quaternion counts as one.

    Attributes:
        spread: The most by which the last prediction expected to miss, in tolerances, at the last
            of the leads that matter.
    """

    def __init__(self, trend: Trend, step_ns: float) -> None:
        self.step_ns, self.spread = step_ns, 1.0
        self._limits = self._sharpness = np.ones((1, 1, 1))
        self._trend, self._scales = trend, np.array(trend.scales)[:, None]
        parts = {start + part for start in trend.rotations for part in (1, 2, 3)}
        self._groups = [column for column in range(len(trend.channels)) if column not in parts]
        self._residuals = Residuals(trend)
        self._tables: dict[Forecast, tuple[int, Array]] = {}
        self._trajectory = lru_cache(MOST_TABLES)(
            partial(Trajectory, channels=trend.channels, rotations=trend.rotations)
        )
        self._newest: Forecast | None = None
        self._zero_ns: int | None = None

    @property
    def keepable(self) -> float:
        """The widest that a tolerance was last widened to, in tolerances as they were set."""
        return float((self._limits / self._sharpness)[..., 0].max())

    def begin(self, forecast: Forecast, stamp_ns: int, values: Sequence[float]) -> None:
        """Follow a new forecast."""
        self._newest = forecast
        self._zero_ns = stamp_ns if self._zero_ns is None else self._zero_ns
        self._residuals.begin(self._trajectory(forecast), stamp_ns, values)

    def skip(self, stamp_ns: int, values: Sequence[float]) -> None:
        """Take a step at which there is nothing to weigh."""
        self._residuals.skip(stamp_ns, values)

    def step(
        self, stamp_ns: int, values: Sequence[float], leads: Leads, widened: float
    ) -> list[float]:
        """Take a step. Return the chances of a fresh forecast and of the newest, over ``leads``.

        The tolerance in force is ``widened`` times that which was set.
        """
        errors, spreads = self._residuals.predict(stamp_ns, values, leads.steps)
        if self._trend.rotations:
            spreads = np.maximum.reduceat(spreads, self._groups)
        self.spread = max(spreads[:, 0, leads.main - 1].tolist())
        self._errors, self._leads, self._sharpness = errors, leads, SHARPNESS / spreads
        self._limits = np.maximum(widened * self._sharpness, KEEPABLE * SHARPNESS)
        return self._chances(errors * _FRESH_AND_NEWEST)

    def of_older(self, stamp_ns: int, older: Iterable[Forecast]) -> list[float]:
        """Return the chances of other forecasts, at the step that was just taken."""
        assert self._newest is not None
        expected = self._errors + self._ahead(self._newest, stamp_ns)
        tables = [self._ahead(each, stamp_ns) for each in older]
        return self._chances(expected - np.concatenate(tables, 1))

    def _chances(self, misses: Array) -> list[float]:
        """Take the misses to expect, by channel, forecast and lead."""
        if self._trend.rotations:
            misses = np.sqrt(np.add.reduceat(misses * misses, self._groups))
        misses *= self._sharpness
        inside = np.tanh(self._limits - misses) + np.tanh(self._limits + misses)
        chances: list[float] = np.multiply.reduce(inside * 0.5).dot(self._leads.vector).tolist()
        return chances

    def _ahead(self, forecast: Forecast, stamp_ns: int) -> Array:
        """Return a forecast at the leads. On one grid for all, differences are true."""
        zero_ns = self._zero_ns or 0
        found, step = self._tables.get(forecast), round((stamp_ns - zero_ns) / self.step_ns)
        if found is None or step - found[0] + LEADS >= len(TABULATED):
            if len(self._tables) > MOST_TABLES:
                del self._tables[next(iter(self._tables))]
            ages_ns = (step + TABULATED) * self.step_ns + float(zero_ns - forecast.origin_ns)
            with np.errstate(all='ignore'):
                table = self._trajectory(forecast).at(np.maximum(ages_ns, 0)) * self._scales
            found = self._tables[forecast] = step, np.fmax(np.fmin(table, LARGEST), -LARGEST)
        return found[1][:, None, step - found[0] :][..., self._leads.steps]
