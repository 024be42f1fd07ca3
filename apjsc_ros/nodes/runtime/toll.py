"""How both ends report the messages that ``delivery: every`` could not carry."""

import math
import time

from apjsc_ros.nodes.runtime.node import QUIET_PERIOD

WARNING_TIME = 10.0  # seconds, so that someone who looks at the diagnostics now and then sees it


class Toll:
    """Follows a count. Each rise is logged, and is a warning for a while.

    Args:
        text: What to say, with ``{}`` for the count.
    """

    def __init__(self, text: str) -> None:
        self._text, self._count, self._logged = text, 0, 0
        self._risen = self._told = -math.inf

    def warning(self, count: int) -> str:
        now = time.monotonic()
        if count > self._count:
            self._risen = now
        self._count, self._logged = count, min(self._logged, count)
        return self._text.format(count) if count and now - self._risen < WARNING_TIME else ''

    def news(self, count: int) -> str:
        """Return a line for the log. They are spaced, since the log may be what overflows."""
        if count <= self._logged or time.monotonic() - self._told < QUIET_PERIOD:
            return ''
        self._logged, self._told = count, time.monotonic()
        return self._text.format(count)
