"""Noticing that the estimator itself was stopped, since DDS then dates old messages as new."""

from apjsc_ros.core.signal.layout import SECOND

GAP = SECOND // 4  # between two signs of life, which come at least every tenth of a second
CATCH_UP = SECOND  # after a stall, in which DDS may still hand over what it held


class Stalls:
    def __init__(self, now_ns: int) -> None:
        self._alive_ns, self._began_ns, self._ended_ns = now_ns, now_ns, now_ns - CATCH_UP

    def held_ns(self, now_ns: int) -> int:
        """Return for how long a stall may have held up what comes now. It is a sign of life."""
        if now_ns - self._alive_ns > GAP:
            is_new = self._alive_ns - self._ended_ns >= CATCH_UP
            self._began_ns, self._ended_ns = self._alive_ns if is_new else self._began_ns, now_ns
        self._alive_ns = now_ns
        return now_ns - self._began_ns if now_ns - self._ended_ns < CATCH_UP else 0
