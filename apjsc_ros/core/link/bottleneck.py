"""Telling the rate of a link's narrowest hop from the way that delays follow packets' sizes."""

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
WILD = 4  # times the noise; after such a miss the rate may have changed, and nothing is sure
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
        sure_byte_ns: The least that it takes beyond doubt, by the packets since the last surprise.
        noise_ns: By how much a delay usually differs from what that explains.
    """

    def __init__(self) -> None:
        self.byte_ns = self.sure_byte_ns = 0.0
        self.noise_ns: float = FIRST_NOISE
        self._index = 0
        # Each is by rate. The spared stays are for the case that lost packets never queued.
        self._stays = self._spared = self._timed_stays = self._scores = self._fresh = _NOTHING
        self._sent_ns = self._timed_ns = 0
        self._lag_ns: int | None = None

    @property
    def stay_ns(self) -> float:
        """How long the last packet took to get through it, waiting for our earlier ones too."""
        return float(self._stays[self._index])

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

        miss_ns = min(abs(float(misses[best])), wild_ns := WILD * self.noise_ns)
        self._fresh = news + fading * self._fresh if miss_ns < wild_ns else _NOTHING
        fresh = self._fresh - self._fresh.min()
        is_limited = fresh[0] > 2 * DOUBT and self._index > 0
        self.sure_byte_ns = float(BYTE_TIMES[(fresh <= DOUBT).argmax()]) if is_limited else 0.0
        self.noise_ns = max(LEAST_NOISE, self.noise_ns + (miss_ns - self.noise_ns) / NOISE_MEMORY)
