"""Which datagrams an emulated link loses by chance."""

import math
import random

from apjsc_ros.core.signal.layout import SECOND


class Erasures:
    """Independent losses, or runs of them from a two-state Markov chain (Gilbert's model)."""

    def __init__(self, generator: random.Random) -> None:
        self._random = generator.random
        self._erased = False

    def draw(self, loss: float, burst: float = 1) -> bool:
        chance = loss
        # Independent losses already come in runs of 1 / (1 - loss) on average.
        if burst * (1 - loss) > 1 and loss:
            chance = 1 - 1 / burst if self._erased else loss / (1 - loss) / burst
        self._erased = self._random() < chance
        return self._erased


class Fades:
    """A link that is up and down in turn, each for an exponentially distributed time."""

    def __init__(self, generator: random.Random) -> None:
        self._random = generator.random
        self._time_ns: int | None = None
        self._faded = False

    def draw(self, loss: float, fade: float, now_ns: int) -> bool:
        """Say whether the link is down, given that it is for a share ``loss`` of the time."""
        memory = 0.0
        if self._time_ns is not None and loss < 1:
            memory = math.exp(-max(0, now_ns - self._time_ns) / (fade * (1 - loss) * SECOND))
        self._time_ns = now_ns
        self._faded = self._random() < loss + (self._faded - loss) * memory
        return self._faded
