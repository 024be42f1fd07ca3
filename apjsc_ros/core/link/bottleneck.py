"""Telling the rate of a link's narrowest hop from the way that delays follow packets' sizes."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from apjsc_ros.core.signal.layout import SECOND

# The times that a byte may take: none, and from 10 MB down to 40 bytes a second in steps of 2%.
BYTE_TIMES = np.concatenate(([0], np.geomspace(SECOND / 1e7, SECOND / 40, 630)))
# These three are in units of the log-likelihood.
DOUBT = 3.0  # a rate that explains the delays this much worse than the best may still be right
REFUTED = 12.0  # no rate falls further behind, so that a few packets show when the link changes
OUTLIER = 4.0  # the most that one packet counts for, since a change of route fits no rate
MEMORY = 10 * SECOND  # over which evidence fades, so that a higher rate gets tried
HISTORY = 400  # packets; so many outlast a swing of the rate, and a rate that jitter has feigned
LASTING = 0.4  # of those; under half, so that of two rates that take turns the higher one counts
WILD = 4  # times the noise; a larger miss is a change of the link, and counts as this one
NOISE_MEMORY = 16  # packets
FIRST_NOISE, LEAST_NOISE = 5_000_000, 500_000  # nanoseconds; a radio's, and a scheduler's

Array = NDArray[np.float64]

_NOTHING: Array = np.zeros(len(BYTE_TIMES))


class Bottleneck:
    """Plays our packets through a queue of each rate, and sees which explains their delays.

    Only the change from one delay to the next is compared, so neither the route's length nor the
    clocks matter. Packets tell the rate by their sizes even if none waits, and exactly if some do.

    Attributes:
        byte_ns: The time that a byte takes at the highest rate that may be right. It may be 0.
        noise_ns: By how much a delay usually differs from what that explains.
    """

    def __init__(self) -> None:
        self.byte_ns = 0.0
        self._history: deque[float] = deque(maxlen=HISTORY)
        self.noise_ns: float = FIRST_NOISE
        self._index = 0
        # Each is by rate. The spared stays are for the case that lost packets never queued.
        self._stays = self._spared = self._timed_stays = self._scores = _NOTHING
        self._sent_ns = self._timed_ns = 0
        self._lag_ns: int | None = None

    @property
    def stay_ns(self) -> float:
        """How long the last packet took to get through it, waiting for our earlier ones too."""
        return float(self._stays[self._index])

    @property
    def lasting_byte_ns(self) -> float:
        """The time that a byte takes at least, both now and for most of the last while."""
        history = self._history
        return self.byte_ns and min(self.byte_ns, sorted(history)[int(LASTING * len(history))])

    def add(self, sent_ns: int, size: int, arrived: bool) -> None:
        """Take the next packet that was sent."""
        gap_ns, own, spared = sent_ns - self._sent_ns, size * BYTE_TIMES, self._spared
        is_alike, self._sent_ns = spared is self._stays and arrived, sent_ns
        self._stays = np.maximum(self._stays - gap_ns, 0) + own
        self._spared = self._stays if is_alike else np.maximum(spared - gap_ns, 0) + own * arrived

    def time(self, lag_ns: int, longest_ns: float) -> None:
        """Take that packet's delay, plus any constant, and the most that it can have been."""
        stays = self._stays
        if self._lag_ns is not None:
            measured = (lag_ns - self._lag_ns) + self._timed_stays
            if self._spared is not stays:
                stays = np.where(2 * measured < stays + self._spared, self._spared, stays)
            self._judge(measured - stays, stays > longest_ns + self.noise_ns)
        self._stays = self._spared = self._timed_stays = np.minimum(stays, longest_ns)
        self._lag_ns, self._timed_ns = lag_ns, self._sent_ns

    def _judge(self, misses: Array, impossible: NDArray[np.bool_]) -> None:
        news = np.minimum(np.log1p(np.square(misses / self.noise_ns)), OUTLIER)
        news[impossible] = OUTLIER
        fading = max(0.5, 1 - (self._sent_ns - self._timed_ns) / MEMORY)
        scores = news + fading * self._scores
        best = int(scores.argmin())
        self._scores = np.minimum(scores - scores[best], REFUTED)
        self._index = int((self._scores <= DOUBT).argmax())
        self.byte_ns = float(BYTE_TIMES[self._index])
        self._history.append(self.byte_ns)
        miss_ns = min(abs(float(misses[best])), WILD * self.noise_ns)
        self.noise_ns = max(LEAST_NOISE, self.noise_ns + (miss_ns - self.noise_ns) / NOISE_MEMORY)
