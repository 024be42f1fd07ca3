"""Telling each packet's one-way delay from the times in feedback, on clocks that differ."""

import math
from collections.abc import Iterable
from itertools import islice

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
        self._route: Route | None = None
        self._earlier = UNKNOWN  # as the last route left it, with the quickest round trip behind it
        self._zero_ns: int | None = None  # the first exchange, which keeps the floats small
        self._zero_lag_ns = self._lag_ns = self._round_trip_ns = 0
        self._intercept_ns = self._drift = 0.0
        self._is_carried = False

    @property
    def _is_settled(self) -> bool:
        """Whether the round trip leaves no room for doubt, or enough exchanges have met jitter."""
        if (route := self._route) is None:
            return False
        needed = min(RECENT, max(LEAST_EXCHANGES, route.jitter_ns / PRECISION))
        return route.count >= needed or self._round_trip_ns < PRECISION

    @property
    def probe_period_ns(self) -> float:
        """How often an exchange is needed: often at first, then seldom until the drift is clear."""
        if self._route is None or self._is_carried:
            return math.inf
        if not self._is_settled:
            return SECOND / 8
        unsure = self._route.error_ns > PRECISION and self._route.count < MOST_PROBED
        return SECOND / 4 if unsure else math.inf

    @property
    def due_ns(self) -> float:
        """When the exchanges so far have become too few for that pace."""
        if (route := self._route) is None:
            return math.inf
        return (self._zero_ns or 0) + route.start_ns + route.count * self.probe_period_ns

    def lag_ns(self, sent_ns: int, arrival_ns: int) -> int:
        """Return a packet's delay plus the clocks' offset. Arrivals wrap round, and lags do not."""
        if self._zero_ns is None:
            self._zero_ns, self._zero_lag_ns = sent_ns, arrival_ns - sent_ns
        self._lag_ns += difference(
            arrival_ns - sent_ns - self._zero_lag_ns, self._lag_ns, CLOCK_RANGE
        )
        return self._lag_ns

    def add(self, sent_ns: int, forward_ns: float, back_ns: float, round_trip_ns: int) -> None:
        """Take the lags of a packet and its answer, each less the time that its bytes took."""
        self._round_trip_ns = round_trip_ns
        time_ns = sent_ns - (self._zero_ns or 0)
        route = self._route = self._route_of(Exchange(time_ns, forward_ns, back_ns, round_trip_ns))
        self._drift, bias_ns = route.fit.drift, self._bias_ns(route)
        self._intercept_ns = route.fit.offset_ns(time_ns) + bias_ns - self._drift * sent_ns
        self._is_carried = bias_ns != 0 and route.quickest_ns > self._earlier.round_trip_ns

    def delays_ns(self, lags: Iterable[tuple[int, int, int]]) -> list[float]:
        """Return the delays of packets, given when each was sent, its lag and its round trip."""
        delays = ((lag - self._intercept_ns - self._drift * sent, most) for sent, lag, most in lags)
        return [0.0 if delay < 0 else delay if delay < most else most for delay, most in delays]

    def _route_of(self, exchange: Exchange) -> Route:
        if (route := self._route) is None:
            return Route(exchange, UNKNOWN)
        if self._has_fallen(route, exchange):
            return self._leave(route, [exchange])
        route.add(exchange)
        if route.count >= RISE_RUN and route.count % 4 == 0:
            run = list(islice(reversed(route.recent), RISE_RUN))
            for excess in zip(*map(route.excess, run)):
                if min(excess) > 0.6 * (max(excess) - min(excess)) + LEAST_CHANGE:
                    return self._leave(route, run[::-1])
        return route

    @staticmethod
    def _has_fallen(route: Route, exchange: Exchange) -> bool:
        likely_ns = route.fit.round_trip_ns
        if route.count >= RISE_RUN:
            likely_ns = min(likely_ns, 8 * route.jitter_ns / route.count)
        return min(route.excess(exchange)) < -likely_ns - LEAST_CHANGE

    def _leave(self, route: Route, exchanges: list[Exchange]) -> Route:
        fit, bias_ns = route.fit, self._bias_ns(route)
        if self._is_settled:
            self._earlier = fit._replace(
                intercept_ns=fit.intercept_ns + bias_ns,
                round_trip_ns=self._earlier.round_trip_ns if bias_ns else route.quickest_ns,
            )
        new = Route(exchanges[0], self._earlier)
        for exchange in exchanges[1:]:
            new.add(exchange)
        return new

    def _bias_ns(self, route: Route) -> float:
        """Return what the earlier route knows better: by how much this one is lopsided."""
        fit, earlier = route.fit, self._earlier
        bias_ns = earlier.offset_ns(route.start_ns) - fit.offset_ns(route.start_ns)
        if earlier is UNKNOWN or abs(bias_ns) > fit.round_trip_ns / 2:
            return 0  # packets would arrive before they leave, so a clock has been set
        # It can be lopsided only by what it is longer. So errors of the drift do not add up.
        most_ns = (route.quickest_ns - earlier.round_trip_ns) / 2
        if not self._is_settled:
            most_ns = most_ns if most_ns > 0 else math.inf
        elif most_ns < 0 or abs(bias_ns) < LEAST_CHANGE + 2 * route.jitter_ns / route.count:
            return 0
        return min(max(bias_ns, -most_ns), most_ns)
