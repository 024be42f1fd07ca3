"""Telling each packet's one-way delay from the times in feedback, on clocks that differ."""

import math
from collections.abc import Iterable

from apjsc_ros.core.link.route import RECENT, UNKNOWN, Exchange, Route
from apjsc_ros.core.signal.layout import SECOND
from apjsc_ros.core.wire.feedback import CLOCK_RANGE
from apjsc_ros.core.wire.packets import difference

PRECISION = 300_000  # nanoseconds; how far above its true floor each direction may be left
MOST_PROBED = 200  # exchanges on one route
LEAST_EXCHANGES = 4  # from which jitter can be told
LEAST_CHANGE = 1_000_000  # nanoseconds by which a floor has to move for the route to be new
RISE_RUN = 16  # exchanges in a row above the floor, which jitter alone does once in a million


class LinkClock:
    """The far clock's offset, kept through changes of route.

    A route's two directions are taken to be equally long, which errs by at most half its round
    trip. So the offset from a shorter route is carried over to a longer one that disagrees.
    """

    def __init__(self) -> None:
        self._route, self._lag_ns = Route(UNKNOWN, ()), 0
        # As it is now, and as the last route left it. Each has the quickest round trip behind it.
        self._fit = self._earlier = UNKNOWN

    @property
    def _is_settled(self) -> bool:
        """Whether a round trip leaves no room for doubt, or enough exchanges have met jitter."""
        route = self._route
        needed = min(RECENT, max(LEAST_EXCHANGES, route.jitter_ns / PRECISION))
        return route.count >= needed or route.quickest_ns < PRECISION

    @property
    def probe_period_ns(self) -> float:
        """How often an exchange is needed: often at first, then seldom until the drift is clear."""
        route = self._route
        if not route.count or route.quickest_ns > self._fit.round_trip_ns:
            return math.inf  # there is no way back, or a shorter route has shown the offset
        if not self._is_settled:
            return SECOND / 8
        return SECOND / 4 if route.error_ns > PRECISION and route.count < MOST_PROBED else math.inf

    @property
    def due_ns(self) -> float:
        """When the exchanges so far have become too few for that pace, if it is finite."""
        return self._route.start_ns + self._route.count * self.probe_period_ns

    def lag_ns(self, sent_ns: int, arrival_ns: int) -> int:
        """Return a packet's delay plus the clocks' offset. Arrivals wrap round, and lags do not."""
        self._lag_ns += difference(arrival_ns - sent_ns, self._lag_ns, CLOCK_RANGE)
        return self._lag_ns

    def add(self, sent_ns: int, forward_ns: float, back_ns: float, round_trip_ns: int) -> None:
        """Take the lags of a packet and its answer, each less the time that its bytes took."""
        if run := self._follow(Exchange(sent_ns, forward_ns, back_ns, round_trip_ns)):
            self._earlier = self._fit if self._is_settled else self._earlier
            self._route = Route(self._earlier, run)
        fit, bias_ns = self._route.fit, self._bias_ns()
        quickest_ns = self._earlier.round_trip_ns if bias_ns else self._route.quickest_ns
        self._fit = fit._replace(intercept_ns=fit.intercept_ns + bias_ns, round_trip_ns=quickest_ns)

    def delays_ns(self, lags: Iterable[tuple[int, int, int]]) -> list[float]:
        """Return the delays of packets, given when each was sent, its lag and its round trip."""
        intercept_ns, drift = self._fit[:2]
        delays = ((lag - intercept_ns - drift * sent, most) for sent, lag, most in lags)
        return [0.0 if delay < 0 else delay if delay < most else most for delay, most in delays]

    def _follow(self, exchange: Exchange) -> list[Exchange]:
        """Return the first exchanges of a new route, if a floor has fallen or risen."""
        route = self._route
        chance_ns = 8 * route.jitter_ns / route.count if route.count >= RISE_RUN else math.inf
        if min(route.excess(exchange)) < -min(chance_ns, route.fit.round_trip_ns) - LEAST_CHANGE:
            return [exchange]
        route.add(exchange)
        if route.count >= RISE_RUN and route.count % 4 == 0:
            run = list(route.recent)[-RISE_RUN:]
            for excess in zip(*map(route.excess, run)):
                if min(excess) > 0.6 * (max(excess) - min(excess)) + LEAST_CHANGE:
                    return run
        return []

    def _bias_ns(self) -> float:
        """Return what the earlier route knows better: by how much this one is lopsided."""
        route, fit, earlier = self._route, self._route.fit, self._earlier
        bias_ns = earlier.offset_ns(route.start_ns) - fit.offset_ns(route.start_ns)
        if earlier is UNKNOWN or abs(bias_ns) > fit.round_trip_ns / 2:
            return 0  # packets would arrive before they leave, so a clock has been set
        # It can be lopsided only by what it is longer. So errors of the drift do not add up.
        most_ns = (route.quickest_ns - earlier.round_trip_ns) / 2
        if self._is_settled:
            if most_ns < 0 or abs(bias_ns) < LEAST_CHANGE + 2 * route.jitter_ns / route.count:
                return 0
        elif most_ns <= 0:  # a shorter one is right, but for what jitter may still hide
            most_ns = route.error_ns if route.count >= RISE_RUN else math.inf
        return min(max(bias_ns, -most_ns), most_ns)
