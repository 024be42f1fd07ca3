"""Building blocks of the nodes' reports on /diagnostics."""

import time
from collections import deque
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

OK, WARN, STALE = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.STALE
WINDOW = 5  # reports in an average; many a stream sends only one packet between two of them


def status(name: str, level: bytes, message: str, values: Mapping[str, object]) -> DiagnosticStatus:
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs(values))


def pairs(values: Mapping[str, object]) -> list[KeyValue]:
    return [
        _pair(key, f'{value:.6g}' if isinstance(value, float) else str(value))
        for key, value in values.items()
        if value is not None
    ]


@lru_cache(maxsize=1 << 13)  # a report on 500 robots; most pairs recur, and are slow to make
def _pair(key: str, value: str) -> KeyValue:
    return KeyValue(key=key, value=value)


def span(numbers: tuple[float, ...]) -> str | None:
    """Write tolerances briefly: each distinct one once, and nothing while none is known."""
    return ' '.join(f'{number:.6g}' for number in dict.fromkeys(numbers)) or None


class Rate:
    """Turns a growing count into its rate since the last call."""

    def __init__(self) -> None:
        self._time, self._count = time.monotonic(), 0

    def of(self, count: int) -> float:
        then, before = self._time, self._count
        self._time, self._count = time.monotonic(), count
        return (count - before) / max(self._time - then, 1e-9)


class Averages:
    """Turns amounts since the last call into rates over the last few calls."""

    def __init__(self) -> None:
        self._time = time.monotonic()
        self._windows: dict[Hashable, deque[tuple[float, float]]] = {}  # since when, and how much

    def of(self, amounts: Mapping[Any, float]) -> dict[Hashable, float]:
        """What is not among the ``amounts`` is forgotten."""
        then, self._time = self._time, time.monotonic()
        self._windows = {key: self._windows.get(key) or deque(maxlen=WINDOW) for key in amounts}
        for key, window in self._windows.items():
            window.append((then, amounts[key]))
        return {
            key: sum([amount for _, amount in window]) / max(self._time - window[0][0], 1e-9)
            for key, window in self._windows.items()
        }


class Traffic:
    """Counts packets, and gives their rates since the last report."""

    def __init__(self) -> None:
        self.packets = self.bytes = 0
        self._packet_rate, self._byte_rate = Rate(), Rate()

    def add(self, size: int) -> None:
        self.packets += 1
        self.bytes += size

    def report(self) -> dict[str, object]:
        return {
            'packets_per_second': self._packet_rate.of(self.packets),
            'bytes_per_second': self._byte_rate.of(self.bytes),
            'packets': self.packets,
            'bytes': self.bytes,
        }


class Interval:
    """Says when a period has passed on the steady clock, starting with the first call."""

    def __init__(self) -> None:
        self._last = float('-inf')

    def passed(self, seconds: float) -> bool:
        if (now := time.monotonic()) - self._last < seconds:
            return False
        self._last = now
        return True
