"""An emulated half-duplex radio channel, in memory and behind ptys."""

import math
import os
import random
import select
import threading
import time
import tty
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from apjsc_ros.core.link.limits import BITS_PER_BYTE
from apjsc_ros.core.signal.layout import SECOND


class Burst(NamedTuple):
    """What a station wrote, and how many bytes were ahead of it then."""

    station: str
    data: bytes
    written_ns: int
    end_ns: int
    queued: float


class Radio:
    """One station sends at a time, in the order of writing. The queue has no limit.

    Args:
        flip: The chance that a bit is flipped.
        drop: The chance that a byte is lost.
    """

    def __init__(self, bits_per_second: int, flip: float = 0, drop: float = 0, seed: int = 0):
        self.bytes_per_second = bits_per_second / BITS_PER_BYTE
        self.flip, self.drop = flip, drop
        self.log: list[Burst] = []
        self._air: deque[Burst] = deque()
        self._generator = random.Random(seed)

    @property
    def next_ns(self) -> float:
        return self._air[0].end_ns if self._air else math.inf

    def write(self, station: str, data: bytes, now_ns: int) -> None:
        start_ns = max(now_ns, self._air[-1].end_ns) if self._air else now_ns
        end_ns = start_ns + round(len(data) * SECOND / self.bytes_per_second)
        queued = (start_ns - now_ns) * self.bytes_per_second / SECOND
        self.log.append(Burst(station, data, now_ns, end_ns, queued))
        self._air.append(self.log[-1])

    def heard(self, now_ns: int) -> Iterator[tuple[str, bytes]]:
        """Yield who sent each burst that has ended, and what is left of it."""
        while self.next_ns <= now_ns:
            burst, chance = self._air.popleft(), self._generator.random
            kept = (byte for byte in burst.data if chance() >= self.drop)
            flips = (sum(1 << n for n in range(8) if chance() < self.flip) for _ in burst.data)
            yield burst.station, bytes(byte ^ flip for byte, flip in zip(kept, flips))


class Modems:
    """Ptys on one ``Radio``, each linked from ``folder``. With ``echo``, each also hears itself."""

    def __init__(self, folder: Path, radio: Radio, *, echo: bool = False) -> None:
        self.radio, self._folder, self._echo = radio, folder, echo
        self._ptys: dict[str, tuple[int, int]] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)

    def plug(self, station: str) -> str:
        """Return the device's path."""
        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        with self._lock:
            self._ptys[station] = master, slave
        (self._folder / station).symlink_to(os.ttyname(slave))
        return str(self._folder / station)

    def unplug(self, station: str) -> None:
        (self._folder / station).unlink()  # first, as the pty's number may go to someone else
        with self._lock:
            for descriptor in self._ptys.pop(station):
                os.close(descriptor)

    def inject(self, data: bytes) -> None:
        with self._lock:
            self.radio.write('', data, time.monotonic_ns())

    def _carry(self) -> None:
        while not self._closed.is_set():
            wait = max(0, min(0.02, (self.radio.next_ns - time.monotonic_ns()) / SECOND))
            with self._lock:
                masters = [master for master, _ in self._ptys.values()]
            with suppress(OSError):  # one has just been unplugged
                select.select(masters, [], [], wait)
            with self._lock:
                self._exchange(time.monotonic_ns())

    def _exchange(self, now_ns: int) -> None:
        for station, (master, _) in self._ptys.items():
            with suppress(BlockingIOError):
                self.radio.write(station, os.read(master, 4096), now_ns)
        for sender, data in self.radio.heard(now_ns):
            for station, (master, _) in self._ptys.items():
                if self._echo or station != sender:
                    with suppress(BlockingIOError):  # nobody reads it
                        os.write(master, data)

    def __enter__(self) -> 'Modems':
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join(5)
        for station in list(self._ptys):
            self.unplug(station)
