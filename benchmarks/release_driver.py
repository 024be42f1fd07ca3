"""One run for ``release_cpu``. It uses only released calls, so that it drives either version."""

import heapq
import json
import math
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from apjsc_ros import Receiver, Sender, Settings

SECOND = 10**9
CLOCK_OFFSET = 3600 * SECOND  # of the base
SETTLING = 10 * SECOND
HEADERS = 28


class Link:
    """Delays and loses datagrams both ways, and polls the sender when it asks for that."""

    def __init__(self, loss: float, delay: float, jitter: float, seed: int) -> None:
        self.sender, self.receiver = Sender(seed=seed), Receiver()
        self.packets = self.bytes = 0
        self._loss, self._delay, self._jitter = loss, delay, jitter
        self._random = random.Random(seed).random
        self._flying: list[tuple[int, int, Callable[[bytes, int], None], bytes]] = []

    def play(self, until_ns: int) -> None:
        while True:
            arrival_ns = self._flying[0][0] if self._flying else math.inf
            timer_ns = self.sender.next_poll_ns
            if timer_ns is not None and timer_ns < min(arrival_ns, until_ns):
                self.poll(timer_ns)
            elif arrival_ns <= until_ns:
                time_ns, _, take, datagram = heapq.heappop(self._flying)
                take(datagram, time_ns)
            else:
                return

    def poll(self, now_ns: int) -> None:
        for packet in self.sender.poll(now_ns):
            self.packets += 1
            self._send(packet, now_ns, self._receive)

    def _receive(self, packet: bytes, now_ns: int) -> None:
        if feedback := self.receiver.receive(packet, now_ns + CLOCK_OFFSET):
            self._send(feedback, now_ns, self.sender.acknowledge)

    def _send(self, datagram: bytes, now_ns: int, take: Callable[[bytes, int], None]) -> None:
        self.bytes += len(datagram) + HEADERS
        if self._random() >= self._loss:
            delay_ns = round((self._delay + self._jitter * self._random()) * SECOND)
            heapq.heappush(self._flying, (now_ns + delay_ns, self.bytes, take, datagram))


def measure(job: dict[str, Any], seed: int, pause: Callable[[], object]) -> dict[str, float]:
    """Run the job, with a ``pause`` before each turn."""
    loss, delay, jitter = job['link']
    link, inputs, estimates = Link(loss, delay, jitter, seed), job['inputs'], []
    streams = [
        link.sender.add_stream(name, channels, Settings(policy='bounded', tolerance=tolerance))
        for name, channels, tolerance in job['streams']
    ]
    start = time.process_time()
    for count, (time_ns, number, values) in enumerate(inputs):
        if not count % job['turn']:
            pause()
        link.play(time_ns)
        streams[number].update(time_ns, values)
        link.poll(time_ns)
        estimate = link.receiver.estimate(streams[number].name, time_ns + CLOCK_OFFSET)
        estimates.append(estimate and estimate.values)
    seconds = time.process_time() - start
    kept = [
        bool(shown) and max(abs(a - b) for a, b in zip(values, shown)) <= job['streams'][number][2]
        for (time_ns, number, values), shown in zip(inputs, estimates)
        if time_ns >= SETTLING
    ]
    return {
        'cpu_us': seconds / len(inputs) * 1e6,
        'share': sum(kept) / len(kept),
        'packets': link.packets,
        'bytes': link.bytes * SECOND / inputs[-1][0],
    }


if __name__ == '__main__':
    task, number = json.loads(Path(sys.argv[1]).read_text()), int(sys.argv[2])
    print(json.dumps(measure(task, number, lambda: input('waiting\n'))))
