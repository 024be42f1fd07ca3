"""Passing a message on once, where two subscriptions to one topic both get it."""

import math
from collections import OrderedDict
from collections.abc import Hashable

MEMORY = 3.0  # seconds; a latched publisher is found, and hands over its store, within them
MOST = 5000  # messages that are remembered


class Twins:
    """A latched publisher matches the volatile subscription too, but only for its new messages.

    With ``repeats``, the later ones come again after a stored one that the other had missed.
    """

    def __init__(self, repeats: bool = True) -> None:
        self._repeats = repeats
        # How many more came by the latched subscription than by the other, and when the last did.
        self._unpaired: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()
        self._stored = -math.inf  # when the latched one last gave news

    def is_news(self, key: Hashable, latched: bool, now: float) -> bool:
        unpaired, step = self._unpaired, 1 if latched else -1
        surplus, then = unpaired.pop(key, (0, now))
        surplus *= now - then <= MEMORY
        is_news = surplus * step >= 0 or (self._repeats and latched and then < self._stored)
        if surplus + step:
            unpaired[key] = surplus + step, now if is_news else then
            if len(unpaired) > MOST:
                unpaired.popitem(last=False)
        if is_news and latched:
            self._stored = now
        return is_news
