"""Telling at a glance that there is no risk to weigh."""

from collections.abc import Sequence

from apjsc_ros.core.policies.base import Candidate
from apjsc_ros.core.policies.bounded.ahead.leads import Leads
from apjsc_ros.core.policies.bounded.ahead.trend import Trend
from apjsc_ros.core.wire.forecast import Forecast

SPREADS = 3  # mean misses, beyond which hardly one prediction in thirty goes
HASTE = 1.5  # times the error's last change, by which it may go on changing


def room_left(trend: Trend, leads: Leads, spread: float, widened: float) -> float:
    """Return the tolerances that the newest forecast has to spare, at the leads that matter."""
    room = widened - SPREADS * spread
    if room <= 0:
        return room
    return room - max(trend.after(0), trend.after(HASTE * (leads.steps.start + leads.main - 1)))


def all_agree(
    trend: Trend, newest: Forecast, candidates: Sequence[Candidate], stamp_ns: int, room: float
) -> bool:
    """Say whether all that the base may have is within ``room`` of the newest, at a stamp."""
    for forecast, _, _ in candidates:
        if forecast is None:
            return False
        if forecast is not newest:
            apart = trend.between(forecast.at(stamp_ns), newest.at(stamp_ns))
            if trend.worst(apart) > room:
                return False
    return True
