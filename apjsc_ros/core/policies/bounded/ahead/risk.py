"""The chance that each forecast will be within the tolerance, a little later."""

from collections.abc import Sequence

import numpy as np

from apjsc_ros.core.policies.bounded.ahead.leads import LEADS
from apjsc_ros.core.policies.bounded.ahead.residuals import Residuals
from apjsc_ros.core.policies.bounded.ahead.trajectory import Trajectory
from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.signal.tolerance import Tolerance
from apjsc_ros.core.wire.forecast import Forecast

KEEPABLE = 1.5  # spreads; a narrower tolerance is widened to this, since no packet would keep it
SHARPNESS = 0.693  # ln 2, which gives a logistic distribution a mean absolute value of 1
TABULATED = np.arange(3 * LEADS)  # steps of a forecast that are computed at once
MOST_TABLES = 32
LARGEST = 1e15  # tolerances; NaN and infinity become this, and so match only themselves


class Risk:
    """Follows ``channels``, in steps of ``step_ns``. A quaternion counts as one.

    Attributes:
        keepable: The widest that a tolerance was last widened to, in tolerances.
    """

    def __init__(self, tolerance: Tolerance, channels: list[int], step_ns: float) -> None:
        self.channels, self.step_ns, self.keepable = channels, step_ns, 1.0
        self._index = np.array(channels)
        self._rotations = [channels.index(s) for s in tolerance.rotations if s in channels]
        self._scales = 1 / np.take(tolerance.limits, channels)
        for start in self._rotations:  # the angle is twice the distance between unit quaternions
            self._scales[start : start + 4] *= 2
        parts = {start + part for start in self._rotations for part in (1, 2, 3)}
        self._groups = [column for column in range(len(channels)) if column not in parts]
        self._residuals = Residuals(self._scales)
        self._tables: dict[Forecast, tuple[Trajectory, int, Array]] = {}
        self._newest: Forecast | None = None
        self._zero_ns: int | None = None

    def begin(self, forecast: Forecast, stamp_ns: int, values: Sequence[float]) -> None:
        """Follow a new forecast."""
        self._newest = forecast
        self._zero_ns = stamp_ns if self._zero_ns is None else self._zero_ns
        with np.errstate(all='ignore'):
            trajectory = self._tabulated(forecast, stamp_ns)[0]
            self._residuals.begin(trajectory, stamp_ns, *self._pick(stamp_ns, values))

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
        with np.errstate(all='ignore'):
            now, estimate = self._pick(stamp_ns, values)
            errors, spreads = self._residuals.predict(stamp_ns, now, estimate, leads)
            misses = np.zeros((2 + len(older), *errors.shape))
            misses[1] = errors
            if older:
                expected = errors + self._ahead(self._newest, stamp_ns)[leads]
                misses[2:] = expected - [self._ahead(each, stamp_ns)[leads] for each in older]
        if self._rotations:
            misses = np.sqrt(np.add.reduceat(misses * misses, self._groups, 2))
            spreads = np.maximum.reduceat(spreads, self._groups, 1)
        limits, sharpness = np.maximum(widened, KEEPABLE * spreads), SHARPNESS / spreads
        self.keepable = float(limits[0].max()) / widened
        inside = np.tanh((limits - misses) * sharpness) + np.tanh((limits + misses) * sharpness)
        chances: list[list[float]] = (inside / 2).prod(2).tolist()
        return chances

    def _pick(self, stamp_ns: int, values: Sequence[float]) -> Array:
        assert self._newest is not None
        return np.array((values, self._newest.at(stamp_ns))).take(self._index, 1)

    def _ahead(self, forecast: Forecast, stamp_ns: int) -> Array:
        """Return a forecast from about now on. On one grid for all, differences are true."""
        _, first, table = self._tabulated(forecast, stamp_ns)
        return table[self._step(stamp_ns) - first :]

    def _step(self, stamp_ns: int) -> int:
        return round((stamp_ns - (self._zero_ns or 0)) / self.step_ns)

    def _tabulated(self, forecast: Forecast, stamp_ns: int) -> tuple[Trajectory, int, Array]:
        found, step = self._tables.get(forecast), self._step(stamp_ns)
        if found is None or step - found[1] + LEADS >= len(TABULATED):
            if len(self._tables) > MOST_TABLES:
                del self._tables[next(iter(self._tables))]
            trajectory = found[0] if found else Trajectory(forecast, self.channels, self._rotations)
            ages_ns = (step + TABULATED) * self.step_ns + float(
                (self._zero_ns or 0) - forecast.origin_ns
            )
            table = trajectory.at(np.maximum(ages_ns, 0)) * self._scales
            found = self._tables[forecast] = (
                trajectory,
                step,
                np.fmin(table, LARGEST).clip(-LARGEST),
            )
        return found
