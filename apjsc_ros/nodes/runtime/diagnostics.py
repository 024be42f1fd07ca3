"""Building blocks of the nodes' reports on /diagnostics."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

OK, WARN, STALE = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.STALE


def status(name: str, level: bytes, message: str, values: Mapping[str, object]) -> DiagnosticStatus:
    pairs = [
        KeyValue(key=key, value=f'{value:.6g}' if isinstance(value, float) else str(value))
        for key, value in values.items()
        if value is not None
    ]
    return DiagnosticStatus(name=name, level=level, message=message, values=pairs)


def span(numbers: tuple[float, ...]) -> str | None:
    """Write tolerances briefly: each distinct one once, and nothing while none is known."""
    return ' '.join(f'{number:.6g}' for number in dict.fromkeys(numbers)) or None


class Traffic:
    """Counts packets, and gives their rates since the last report."""

    def __init__(self) -> None:
        self.packets = self.bytes = 0
        self._reported = time.monotonic(), 0, 0

    def add(self, size: int) -> None:
        self.packets += 1
        self.bytes += size

    def report(self) -> dict[str, object]:
        then, packets, size = self._reported
        self._reported = time.monotonic(), self.packets, self.bytes
        elapsed = max(self._reported[0] - then, 1e-9)
        return {
            'packets_per_second': (self.packets - packets) / elapsed,
            'bytes_per_second': (self.bytes - size) / elapsed,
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
