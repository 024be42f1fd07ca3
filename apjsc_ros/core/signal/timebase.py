"""Turning header stamps as they come into a time axis that a predictor can use."""

from collections import Counter

from apjsc_ros.core.signal.layout import SECOND

JUMP = SECOND // 2  # a step back beyond this is a new start, not a late message
PATIENCE = 10  # unusable stamps in a row before they count as the rule
PACE_WINDOW = SECOND
PACE_SLIP = 0.05  # share of a window by which stamps may gain or lose on the clock


class Timebase:
    """Gives each message a time: its stamp where that is usable, else its arrival.

    Times increase strictly within a run. ``run`` goes up when time starts afresh, and
    ``counts`` says by cause what was skipped, restarted or replaced.

    A ``live`` timebase also requires that stamps advance at the pace of the arrival clock,
    since the estimator can only advance a forecast at that pace. A bag that is paused, or
    played at another speed without ``/clock``, does not.
    """

    def __init__(self, *, live: bool = False) -> None:
        self.run = 0
        self.counts: Counter[str] = Counter()
        self.fallback = ''  # why arrival times are in use, if they are
        self._live = live
        self._last: int | None = None
        self._stamp = 0
        self._skips = 0
        self._advances = 0
        self._window: tuple[int, int] | None = None  # its start, and the least lag in it
        self._lag: int | None = None  # least lag in the window before
        self._slips = 0  # windows in a row that fell behind, or if negative ran ahead

    def place(self, stamp_ns: int | None, arrival_ns: int | None = None) -> int | None:
        """Return the time of a message, or None to skip it.

        ``stamp_ns`` is None for a type with no header, and ``arrival_ns`` for a table's row.
        """
        if arrival_ns is not None:
            self._choose(stamp_ns, arrival_ns)
        time = arrival_ns if self.fallback else stamp_ns
        if time is None or (time == 0 and arrival_ns is not None and not self.fallback):
            return self._skip('skipped: zero stamp')
        if self._last is not None and time <= self._last:
            if time == self._last:
                return self._skip('skipped: repeated stamp')
            if self._last - time < JUMP and self._skips < PATIENCE:
                return self._skip('skipped: stamp out of order')
            self._restart('restarted: time jumped back')
        if self.fallback and stamp_ns is not None:
            self.counts[f'timed by arrival: {self.fallback}'] += 1
        self._last, self._skips = time, 0
        return time

    def _choose(self, stamp: int | None, arrival: int) -> None:
        if stamp is None:
            self.fallback = 'no header'
            return
        self._advances = self._advances + 1 if stamp > self._stamp else 0
        stuck = self._skips >= PATIENCE and stamp in (0, self._stamp)
        self._stamp = stamp
        if not self.fallback:
            if stuck or (stamp == 0 and self._last is None):
                self._switch('stamps do not advance')
            elif self._live and stamp:
                self._check_pace(arrival - stamp, arrival)
        elif self.fallback == 'stamps do not advance' and self._advances > PATIENCE:
            self._switch('')

    def _check_pace(self, lag: int, arrival: int) -> None:
        """Compare the least lag in successive windows, which queueing does not disturb."""
        start, least = self._window or (arrival, lag)
        if 0 <= arrival - start < PACE_WINDOW:
            self._window = start, min(least, lag)
            return
        slip = 0 if self._lag is None else least - self._lag
        if abs(slip) <= PACE_SLIP * (arrival - start):
            slips = 0
        else:
            slips = max(0, self._slips) + 1 if slip > 0 else min(0, self._slips) - 1
        if abs(slips) >= 3:
            self._switch("stamps do not keep the clock's pace")
        elif slips > 0:
            self._restart('restarted: stamps fell behind the clock')
        self._window, self._lag, self._slips = (arrival, lag), least, slips

    def _switch(self, fallback: str) -> None:
        self.fallback = fallback
        if self._last is not None:
            self._restart('restarted: time source changed')

    def _restart(self, cause: str) -> None:
        self.counts[cause] += 1
        self.run += 1
        self._last = self._window = self._lag = None
        self._slips = 0

    def _skip(self, cause: str) -> int | None:
        self.counts[cause] += 1
        self._skips += 1
        return None
