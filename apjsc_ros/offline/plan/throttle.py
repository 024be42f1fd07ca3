"""What forwarding whole messages at a fixed rate would give for the same bytes."""

import heapq
import math
import random
from typing import NamedTuple

from apjsc_ros.core.settings import ChannelSettings, Settings
from apjsc_ros.core.signal.layout import SECOND, Sample
from apjsc_ros.core.wire import overhead
from apjsc_ros.offline.replay import NUMBER_BYTES, Gauge
from apjsc_ros.offline.tape import Tape
from apjsc_ros.sources.topics import Listing


class Throttled(NamedTuple):
    rate: float  # messages a second
    within_tolerance: float


def datagram_size(listing: Listing, channels: int) -> float:
    """Return the size of a message as it was recorded, or of a table's row, over UDP."""
    return (listing.bytes / listing.messages or NUMBER_BYTES * (1 + channels)) + overhead.UDP


def throttle(tape: Tape, settings: Settings, channel: ChannelSettings, rate: float) -> Throttled:
    """Each message goes as one datagram, with no answer, and the base holds the newest."""
    period_ns = SECOND / max(rate, 1e-9)
    gauge, chance = Gauge(settings), random.Random(channel.seed).random
    flying: list[tuple[float, int, Sample]] = []
    known: dict[str, Sample] = {}
    due_ns, sent_ns, arrival_ns, count, within = -math.inf, None, math.inf, 0, 0
    for count, (time_ns, sample) in enumerate(tape.read(), 1):
        if time_ns >= due_ns:
            due_ns, sent_ns = max(due_ns, time_ns - period_ns / 2) + period_ns, time_ns
            delay = channel.delay + channel.jitter * chance()
            arrival_ns = math.inf if chance() < channel.loss else time_ns + delay * SECOND
        if time_ns == sent_ns and arrival_ns < math.inf:
            heapq.heappush(flying, (arrival_ns, count, sample))
        while flying and flying[0][0] <= time_ns:
            arrived = heapq.heappop(flying)[2]
            known[arrived.item] = arrived
        if (last := known.get(sample.item)) and last.layout == sample.layout:
            within += gauge.error(sample, list(last.values)) <= 1
    return Throttled(rate, within / count)
